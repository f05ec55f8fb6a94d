"""A catalog as plain data, from a file, a shipped name or a dict."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from episweep.base.errors import InputError
from episweep.base.text_files import decode, read_bytes
from episweep.catalog.shipped import shipped_text

CatalogLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    origin: str  # its name in messages
    text: str
    folder: Path  # what its file names are relative to
    data: dict[str, Any]


def read(catalog: CatalogLike) -> Source:
    if isinstance(catalog, Mapping):
        data = plain(catalog)
        if not isinstance(data.get("network", {}), dict | list):
            data["network"] = {"graph": data["network"]}
        return Source("catalog", tomli_w.dumps(_printable(data)), Path(), data)
    origin, path = os.fspath(catalog), Path(catalog)
    shipped = origin == path.stem and not path.is_file()
    text = shipped_text(origin) if shipped else decode(read_bytes(path), origin)
    try:
        return Source(origin, text, path.parent, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{origin}: this is not valid TOML: {error}.") from None


def plain(value: Any) -> Any:
    """Return a copy with the types that TOML gives. Graphs and matrices stay as they are."""
    if isinstance(value, Mapping) and not hasattr(value, "tocoo"):
        return {str(key): item if _is_network(key, item) else plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_network(key: object, value: Any) -> bool:
    return key in ("network", "graph") and isinstance(value, np.ndarray) and (value.ndim > 1 or key == "graph")


def _printable(value: Any) -> Any:
    if type(value) is dict:
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_printable(item) for item in value]
    return value if isinstance(value, str | int | float) else f"<{type(value).__name__}>"
