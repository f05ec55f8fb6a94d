"""The values of a node attribute: numbers if all of them are, and otherwise text, whatever the format says."""

import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.networks.formats.names import MISSING

# "none" and "-" may well be categories, so among texts only these stand for no value.
_MISSING_TEXT = {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null"}
_TRUTHS = {"true": "1", "false": "0"}
# With a leading zero, digits are a code.
_PLAIN = r"[+-]?((0|[1-9]\d*)({0}\d*)?|{0}\d+)([eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}([{1} '\u2019\u202f]\d{{3}})+({0}\d+)?"
_THOUSAND = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    point: re.compile(f"{_PLAIN}|{_GROUPED}".format(re.escape(point), other), re.A) for point, other in (".,", ",.")
}


def has_doubtful_marks(texts: Collection[str]) -> bool:
    """Tell whether whole numbers stand beside only such as 1,200 or 1.200, which may have thousands."""
    marked = [text for text in texts if not text.isdecimal()]
    return 0 < len(marked) < len(texts) and all(map(_THOUSAND.fullmatch, marked))


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip()).replace("\xa0", " ")


def typed(cells: NDArray[Any]) -> NDArray[Any]:
    """Return cells of text or of whole numbers as int64, as float64 with NaN for no value, or as text with ""."""
    if cells.dtype != object:
        return cells if (abs(cells) < 2**53).all() else cells.astype(str).astype(object)
    codes, distinct = pd.factorize(cells)
    texts = list(map(tidy, distinct))
    if (values := as_numbers(texts)) is not None:
        whole = (abs(values) < 2**53).all() and not (values % 1).any()
        return np.asarray((values.astype(np.int64) if whole else values)[codes])
    # Among codes of two capitals, NA is Namibia or North America.
    marks = set() if all(re.fullmatch("[A-Z]{2}|", text) for text in texts) else _MISSING_TEXT
    return np.asarray(np.array(["" if text in marks else text for text in texts], object)[codes])


def as_numbers(texts: list[str]) -> NDArray[np.float64] | None:
    """Read all texts with a decimal point, or all with a comma. 1,234 can be either, and stays text if all are so."""
    given = [bool(text) and text not in MISSING for text in texts]
    cells = [_TRUTHS.get(text.lower(), text.replace("−", "-")) for text, has in zip(texts, given, strict=True) if has]
    points = [point for point, spelling in _SPELLINGS.items() if all(map(spelling.fullmatch, cells))]
    if not (cells and points) or (len(points) > 1 and any("," in cell for cell in cells)):
        return None
    if any(len(cell) > 15 and cell.isdecimal() for cell in cells):
        return None
    plain = str.maketrans(dict.fromkeys(".,'\u2019 \u202f", "") | {points[0]: "."})
    values = np.full(len(texts), np.nan)
    values[given] = [float(cell.translate(plain)) for cell in cells]
    return None if np.isinf(values).any() else values


def from_node_records(records: Iterable[Mapping[Any, Any]]) -> dict[str, NDArray[Any]]:
    """Return the attributes in one mapping for each node. Lists and other compound values are left out."""
    records = list(records)
    columns: dict[str, NDArray[Any]] = {}
    for node, record in enumerate(records):
        for key, value in record.items():
            if isinstance(value, str | numbers.Real | np.bool_):
                if (name := tidy(str(key))) not in columns:
                    columns[name] = np.full(len(records), "", object)
                columns[name][node] = str(value)
    return {name: typed(cells) for name, cells in columns.items()}
