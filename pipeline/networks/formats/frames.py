"""Arrays and DataFrames, each as an adjacency matrix or as a table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Listing, Options, as_labels, missing_entries
from episweep.networks.formats.matrices import from_matrix
from episweep.networks.formats.table import Table


def from_array(array: NDArray[Any], origin: Path | str, options: Options) -> Listing | Table:
    """Read a square array as a matrix, and any other as a table."""
    if array.dtype.names:
        return from_frame(pd.DataFrame(array), origin, options)
    if array.ndim != 2 or min(array.shape) < 1 or array.shape[1] < 2:
        raise InputError(f"{origin}: expected a square matrix or a link on each row, found the shape {array.shape}.")
    numeric, (rows, width) = array.dtype.kind in "biufc", array.shape
    if options.columns is None and numeric and rows == width:
        # A symmetric or hollow square is all but never two or three links.
        if rows < 4 and array.diagonal().any() and not ((array == array.T).all() and array.max() <= 1):
            advice = 'Set columns = "i j" for links, or give a SciPy sparse matrix'
            raise InputError(f"{origin}: this can be a matrix or {rows} links. {advice}.")
        return _matrix(array, None, origin, options)
    if options.columns is None and numeric and (width > 5 or array.dtype.kind == "b" or (rows == 2 and width > 2)):
        advice = "Links stand one on each row, and columns says what each column is"
        raise InputError(
            f"{origin}: an adjacency matrix must be square, and this has the shape {array.shape}. {advice}."
        )
    return as_table(pd.DataFrame(array), None, origin)


def from_frame(frame: pd.DataFrame, origin: Path | str, options: Options) -> Listing | Table:
    """Read a DataFrame as a matrix if its index or first column has the labels of its columns, else as a table."""
    if frame.empty or frame.shape[1] + frame.index.nlevels < 3 - any(frame.index.names):
        raise InputError(f"{origin}: expected at least one row and two columns, found the shape {frame.shape}.")
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    if unnamed and list(frame.index) == list(range(len(frame))):
        if frame.shape[0] == frame.shape[1] and options.columns is None:
            return from_array(frame.to_numpy(), origin, options)
        return as_table(frame, None, origin)
    if options.columns is None and frame.shape[1] - len(frame) in (0, 1):
        square = frame if frame.shape[1] == len(frame) else frame.iloc[:, 1:].set_index(frame.iloc[:, 0])
        down, across = (list(map(_text, labels)) for labels in (square.index, square.columns))
        numbered = isinstance(square.index, pd.RangeIndex) and len(down) > 5 and down != across
        numbered = numbered and square.dtypes.map(pd.api.types.is_numeric_dtype).all()
        if len(set(across)) == len(across) and (sorted(down) == sorted(across) or (numbered and _is_hollow(square))):
            try:
                entries = square.to_numpy(float, na_value=np.nan)
            except (TypeError, ValueError):
                raise InputError(f"{origin}: an adjacency matrix holds real numbers only.") from None
            if numbered and sorted(down) != sorted(across):
                return _matrix(entries, as_labels(across), origin, options)
            places = {label: place for place, label in enumerate(across)}
            return _matrix(entries[:, [places[label] for label in down]], as_labels(down), origin, options)
    if any(frame.index.names) and (options.columns is None or frame.shape[1] < 2):
        frame = frame.reset_index(allow_duplicates=True)
    return as_table(frame, None if unnamed else list(map(str, frame.columns)), origin)


def _is_hollow(square: pd.DataFrame) -> bool:
    return not np.nan_to_num(square.to_numpy(float, na_value=np.nan).diagonal()).any()


def _matrix(entries: NDArray[Any], labels: NDArray[Any] | None, origin: Path | str, options: Options) -> Listing:
    if options.weight is not None:
        raise InputError(f"{origin}: weight is given, but the weights of a matrix have no name. Set weighted.")
    missing = np.isnan(entries)
    try:
        listing = from_matrix(np.where(missing, 0, entries) if missing.any() else entries, labels)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    listing.remarks += missing_entries(int(missing.sum() - missing.diagonal().sum()))
    return listing


def as_table(frame: pd.DataFrame, header: list[str] | None, origin: Path | str) -> Table:
    columns = [_column(frame.iloc[:, place]) for place in range(frame.shape[1])]
    return Table(origin, header, columns, lambda row: f"row {row + 1}")


def _column(series: pd.Series) -> NDArray[Any]:
    """Return whole numbers, or else the text that a file would have."""
    if series.dtype.kind in "biuf" and not series.hasnans:
        values = series.to_numpy()
        if values.dtype.kind in "bi" or ((abs(values) < 2**53).all() and not (values % 1).any()):
            return np.asarray(values.astype(np.int64))
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:
        codes, distinct = pd.factorize(series.map(_text))
    return np.asarray(np.array([*map(_text, distinct), "NA"], object)[codes])


def _text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return str(int(value)) if abs(float(value)) < 2**53 and value % 1 == 0 else repr(float(value))
    if isinstance(value, pd.Timedelta):
        return _text(value.total_seconds())
    if isinstance(value, list | set | np.ndarray):
        return "; ".join(map(_text, value))
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
