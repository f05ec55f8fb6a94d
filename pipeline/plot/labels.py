"""The words and symbols on axes and in legends."""

from typing import Any

import xarray as xr

from episweep.base.words import label

_SYMBOLS = {
    "tau": "τ",
    "beta": "β",
    "delta": "δ",
    "tau_ratio": "τ/τc",
    "n": "N",
    "n_nodes": "N",
    "nu": "ν",
    "gamma": "γ",
    "waiting_exponent": "α",
}
_TITLES = {
    "tau": "effective infection rate τ",
    "beta": "infection rate β",
    "delta": "curing rate δ",
    "tau_ratio": "τ over the theoretical threshold",
    "n": "number of nodes N",
    "n_nodes": "number of nodes N",
    "threshold": "threshold in τ",
    "mean_square": "mean square outbreak size",
    "state_fraction": "fraction of the nodes",
    "bin": "upper end of the bin",
    "a_max": "slope a_max at the threshold",
    "prevalence_max": "highest prevalence of a period",
    "prevalence_min": "lowest prevalence of a period",
    "prevalence_max_surviving": "highest prevalence of survivors",
}


def title(name: str) -> str:
    """Return the title of the axis for a variable or a coordinate."""
    return _TITLES.get(name, label(name).replace("_", " "))


def short(value: Any) -> str:
    """Return a label in at most 32 characters."""
    text = f"{value:.6g}" if isinstance(value, float) else label(value)
    return text if len(text) <= 32 else f"{text[:12]}…{text[-19:]}"


def legend_entry(curve: xr.Dataset, dims: list[str]) -> str:
    """Name one curve of a family by its labels in these dimensions."""
    labels = {dim: curve[dim].values.item() for dim in dims}
    return ", ".join(
        short(value) if isinstance(value, str) else f"{_SYMBOLS.get(dim, dim)} = {short(value)}"
        for dim, value in labels.items()
    )
