"""MATLAB's .mat up to version 7. SciPy trusts the sizes and types that a file declares, so they are checked first."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from episweep.base.archives import allowed_size, chosen_member, require_room
from episweep.base.errors import InputError
from episweep.networks.formats.frames import from_array
from episweep.networks.formats.listing import Listing, Options, declared_nodes
from episweep.networks.formats.matrices import check_indices, from_matrix
from episweep.networks.formats.table import Table

_DEEPEST = 50
_ARRAY, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_COMPLEX = 0x800


def read(content: bytes, path: Path, options: Options) -> Listing | Table:
    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: episweep reads .mat files up to version 7. Save it with save(..., '-v7').")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = dict(_matrices(scipy.io.loadmat(io.BytesIO(_checked(content, path))), ""))
        for matrix in variables.values():
            if sparse.issparse(matrix):
                declared_nodes(max(matrix.shape), len(content), path)
                check_indices(matrix)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: this is no whole MATLAB file of version 5 to 7: {str(error)[:100]}.") from None
    square = [name for name, matrix in variables.items() if matrix.shape[0] == matrix.shape[1]]
    names = square if square and options.member is None and options.columns is None else list(variables)
    name = chosen_member(names, options.member, path, "matrices")
    matrix = variables[name]
    if not sparse.issparse(matrix):
        found = from_array(matrix, f"{path}, {name}", options)
    elif options.columns is not None or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{path}: the sparse matrix {name} must be square, and takes no columns.")
    else:
        try:
            found = from_matrix(matrix)
        except InputError as error:
            raise InputError(f"{path}, {name}: {error}") from None
    if isinstance(found, Listing):
        found.labels = found.labels + 1
    # A small square beside a list of links is as likely to be a table of parameters.
    if options.member is None and (
        longer := [other for other in variables if variables[other].shape[0] > matrix.shape[0]]
    ):
        found.remarks.append(f"the matrix {name} read, and not {longer[0]} (member names another)")
    return found


def _matrices(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Yield each matrix of numbers, also from structures and cells, under the name that it has in MATLAB."""
    if isinstance(value, dict):
        for key in (key for key in value if not key.startswith("__")):
            yield from _matrices(value[key], key)
    elif sparse.issparse(value):
        yield name, value
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.names:
        for place, record in enumerate(value.ravel("F"), 1):
            for field in value.dtype.names:
                yield from _matrices(record[field], f"{name}{f'({place})' * (value.size > 1)}.{field}")
    elif value.dtype == object:
        for place, cell in enumerate(value.ravel("F"), 1):
            yield from _matrices(cell, f"{name}{{{place}}}")
    elif value.dtype.kind in "biufc" and value.ndim == 2 and min(value.shape) > 1:
        yield name, value
    elif value.dtype.kind in "biuf" and value.ndim == 3 and value.shape[0] == value.shape[1] > 1:
        yield from ((f"{name}(:,:,{place + 1})", value[:, :, place]) for place in range(value.shape[2]))


def _checked(content: bytes, path: Path) -> bytes:
    """Return the file unpacked, with only the variables that hold nothing but numbers, text, cells and structures."""
    order, parts, size = "<" if content[126:128] == b"IM" else ">", [content[:128]], 0
    for kind, data in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(data, allowed_size(len(content)) - size + 1)
            require_room(size := size + len(inflated), len(content), path)
            kind, data = next(_elements(memoryview(inflated), order))
        if kind == _ARRAY and len(data) and _is_plain(data, order, 1, path):
            parts += [struct.pack(f"{order}II", kind, len(data)), bytes(data)]
    return b"".join(parts)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, offset)
        # A short element has its size in the upper half of its type, and its data where the size would be.
        kind, size, start = (kind & 0xFFFF, kind >> 16, offset + 4) if kind >> 16 else (kind, size, offset + 8)
        if start + size > len(data) or (start == offset + 4 and size > 4):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]
        offset = start + size + (0 if kind == _COMPRESSED else -(start + size - offset) % 8)


def _is_plain(array: memoryview, order: str, depth: int, path: Path) -> bool:
    if depth > _DEEPEST:
        raise InputError(f"{path}: its cells and structures are nested more than {_DEEPEST} deep.")
    if not len(array):
        return True
    (_, flags), (_, shape), *rest = _elements(array, order)
    (flag_bits, _), parts = struct.unpack(f"{order}II", flags), rest[1:]
    if not _CELL <= (kind := flag_bits & 0xFF) <= _LAST_NUMERIC or kind == 3:
        return False
    count = math.prod(struct.unpack(f"{order}{len(shape) // 4}i", shape))
    if kind in (_CELL, _STRUCT):
        if kind == _STRUCT:
            (_, name_length), (_, names), *parts = parts
            if not len(names):
                return count <= 1
            count *= len(names) // struct.unpack(f"{order}i", name_length)[0]
        if len(parts) != count or any(part != _ARRAY for part, _ in parts):
            raise ValueError("a cell or structure has not the size that it declares")
        return all(_is_plain(data, order, depth + 1, path) for _, data in parts)
    expected = (3 if kind == _SPARSE else 1) + bool(flag_bits & _COMPLEX and kind != _TEXT)
    if len(parts) != expected or any(part not in _PLAIN_TYPES for part, _ in parts):
        raise ValueError("an array holds data of no known type")
    if kind != _SPARSE and count > max(len(parts[0][1]), 1):
        raise ValueError("an array has not the size that it declares")
    return True
