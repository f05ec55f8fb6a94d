"""Adjacency matrices: as a table of text, in Matrix Market's format, and as SciPy's .npz."""

import io
import itertools
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from episweep.base.archives import require_room
from episweep.base.errors import InputError
from episweep.networks.formats import table as tables
from episweep.networks.formats.lines import Lines
from episweep.networks.formats.listing import (
    Listing,
    Options,
    as_labels,
    declared_nodes,
    missing_entries,
    number,
    weight_of,
    whole,
)
from episweep.networks.formats.names import MISSING, names_nodes

# An edge list seldom has more columns.
_WIDE = 6


def from_matrix(matrix: Any, labels: NDArray[Any] | None = None) -> Listing:
    """List the links of a matrix whose entry (i, j) is the link from i to j."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, and this one has the shape {matrix.shape}.")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix holds real numbers, and this one holds {matrix.dtype}.")
    entries = sparse.coo_array(matrix.astype(np.float64))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    labels = np.arange(matrix.shape[0]) if labels is None else labels
    return Listing(labels, np.column_stack(entries.coords).astype(np.int64), entries.data, mirrored=True)


def _grid(text: str, path: Path) -> tuple[NDArray[np.float64], list[str] | None] | None:
    """Return the entries and the labels, if the last lines make a square of numbers below at most a title."""
    lines = Lines(text, path)
    width = max((len(fields) for *_, fields in itertools.islice(lines.located(), 12)), default=0)
    rows = [fields for *_, fields in itertools.islice(lines.located(), width + 12)]
    if not rows or len(rows) == width + 12:
        return None
    width = len(rows[-1])
    for n in (width - 1, width):
        above, body = rows[: len(rows) - n], rows[len(rows) - n :]
        if not 1 < n <= len(rows) or any(len(row) != width for row in body):
            continue
        down = [row[0] for row in body] if n < width else None
        across = above[-1][-n:] if above and len(above[-1]) in (n, width) else None
        labelled = across is not None and (sorted(across) == sorted(down) if down else len(set(across)) == n)
        if down and across and len(above[-1]) == width and not np.isnan(number(above[-1][0])):
            continue
        if labelled and not down and not any(np.isnan(number(name)) for name in across or ()):
            labelled = any(across == [str(k + first) for k in range(n)] for first in (0, 1))
        titles = above[: len(above) - labelled]
        if any(not re.search(r"[^\W\d_]", "".join(row)) for row in titles) or (down and len(set(down)) < n):
            continue
        values = np.array([[weight_of(field or "0") for field in row[-n:]] for row in body])
        missing = np.isnan(values)
        if missing.all() or any(body[row][column - n] not in MISSING for row, column in np.argwhere(missing)):
            continue
        np.fill_diagonal(values, np.where(missing.diagonal(), 0, values.diagonal()))
        if (np.isnan(values).any() and not labelled and n < _WIDE) or (
            down and not labelled and n < _WIDE and values.diagonal().any()
        ):
            continue
        if labelled and down and across:
            values = values[:, [across.index(name) for name in down]] if across != down else values
        return values, down or (across if labelled else None)
    return None


def is_matrix(text: str, path: Path) -> bool:
    first = [fields for *_, fields in itertools.islice(Lines(text, path).located(), 12)]
    if any(map(names_nodes, first)) and max(map(len, first)) < _WIDE:
        return False
    if (grid := _grid(text, path)) is None:
        if first and len(first[-1]) >= _WIDE and set(first[-1][1:]) <= {"0", "1", "0.0", "1.0"}:
            raise InputError(f'{path}: this looks like a matrix, but it is not square. Or set format = "edgelist".')
        return False
    values, labels = np.where(np.isnan(grid[0]), 0, grid[0]), grid[1]
    if labels is not None and np.isnan(grid[0]).any():
        return True
    hollow, binary = not values.diagonal().any(), bool(np.isin(values, (0, 1)).all())
    if len(values) >= _WIDE or (hollow and (binary or (values == values.T).all())) or (binary and len(values) > 2):
        return len(values) > 2 or labels is None or bool((values == values.T).all() and len(first) > 2)
    if hollow and len(values) > 2:
        raise InputError(
            f'{path}: this can be read in two ways. Say which with format = "matrix" or format = "edgelist".'
        )
    return False


def read_table(text: str, path: Path, _options: Options) -> Listing:
    if (grid := _grid(text, path)) is None:
        raise InputError(f"{path}: this is not a square table of numbers, with the same labels along both sides.")
    missing = np.isnan(grid[0])
    listing = from_matrix(np.where(missing, 0, grid[0]), None if grid[1] is None else as_labels(grid[1]))
    listing.remarks += missing_entries(int(missing.sum()))
    return listing


def read_matrix_market(text: str, path: Path, _options: Options) -> Listing:
    """Read Matrix Market. SciPy's reader refuses the banners and missing values of many Network Repository files."""
    banner = text[:1000].lstrip().partition("\n")[0].lower().split()
    one_way = "general" in banner or not banner[:1] or "matrixmarket" not in "".join(banner[:2])
    if "complex" in banner:
        raise InputError(f"{path}: an adjacency matrix holds real numbers, and this one is complex.")
    line, offset, fields = next(Lines(text, path).located(), (1, 0, []))
    sizes = [size for size in map(whole, " ".join(fields).split()) if size is not None]
    if len(sizes) != (2 if "array" in banner else 3) or sizes[0] != sizes[1]:
        raise InputError(f"{path}, line {line}: expected the sizes of a square matrix, such as 34 34 78.")
    labels, body = declared_nodes(sizes[0], len(text), path), "\n" * line + text[offset:].partition("\n")[2]
    if "array" in banner:
        return _dense(body, labels, one_way, "skew-symmetric" in banner, path)
    if not sizes[2] and not body.strip():
        return Listing(labels, np.zeros((0, 2), np.int64))
    table = tables.read_table(body, path, Options(header=False))
    pairs = np.column_stack([table.numbers(0), table.numbers(1)])
    if (bad := np.flatnonzero(~((pairs >= 1) & (pairs <= len(labels)) & (pairs == pairs.round())).all(axis=1))).size:
        raise InputError(f"{path}, {table.place(int(bad[0]))}: rows and columns are numbered from 1 to {len(labels)}.")
    if len(pairs) != sizes[2]:
        raise InputError(f"{path}: it declares {sizes[2]:,} entries, and has {len(pairs):,}. Is it cut short?")
    weights = table.numbers(2) if len(table.columns) > 2 else np.ones(len(pairs))
    stored = weights != 0
    return Listing(
        labels,
        pairs[stored].astype(np.int64) - 1,
        weights[stored] if table.width > 2 else None,
        None if one_way else False,
        mirrored=one_way,
    )


def _dense(body: str, labels: NDArray[np.int64], general: bool, skew: bool, path: Path) -> Listing:
    """Read the entries column by column, and of a symmetric matrix only the lower triangle."""
    n, values = len(labels), np.array([number(word) for word in re.sub(r"%.*", "", body).split()])
    if len(values) != (n * n if general else n * (n + 1) // 2 - n * skew) or np.isnan(values).any():
        raise InputError(f"{path}: it does not have the numbers of a matrix of {n} rows.")
    matrix = values.reshape(n, n).T if general else np.zeros((n, n))
    if not general:
        matrix[np.triu_indices(n, int(skew))] = values
        matrix += np.triu(matrix, 1).T
    return from_matrix(matrix, labels)


def check_indices(matrix: Any) -> None:
    """Raise ValueError for a damaged sparse matrix. Loading does not check it, and compiled code would trust it."""
    if hasattr(matrix, "check_format"):
        # SciPy's own check passes over the offsets if the last of them is not positive.
        if (np.diff(matrix.indptr.astype(np.int64)) < 0).any():
            raise ValueError("the offsets of a sparse matrix do not ascend")
        matrix.check_format(full_check=True)


def read_npz(content: bytes, path: Path, _options: Options) -> Listing:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        require_room(size, len(content), path)
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            declared_nodes(int(arrays["shape"].max()), size, path)
        matrix = sparse.load_npz(io.BytesIO(content))
        check_indices(matrix)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: this is not a sparse matrix as scipy.sparse.save_npz writes it: {error}.") from None
    try:
        return from_matrix(matrix)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
