"""The table of measurements."""

from episweep.measurements.base import Measurement
from episweep.measurements.quasistationary import Quasistationary
from episweep.measurements.transient import Transient

MEASUREMENTS: dict[str, type[Measurement]] = {
    "quasistationary": Quasistationary,
    "transient": Transient,
}
