"""Parquet, read in pieces so that a small file cannot swell beyond the limit."""

from pathlib import Path

import pandas as pd

from episweep.base.archives import require_room
from episweep.base.errors import InputError
from episweep.networks.formats.frames import from_frame
from episweep.networks.formats.listing import Listing, Options
from episweep.networks.formats.table import Table


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and b"\0" in content[:1000]


def read(content: bytes, path: Path, options: Options) -> Listing | Table:
    if options.header is not None:
        raise InputError(f"{path}: header is given, but Parquet always names its columns.")
    return from_frame(as_frame(content, path), path, options)


def as_frame(content: bytes, path: Path) -> pd.DataFrame:
    try:
        return _frame(content, path)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: the Parquet data is damaged: {str(error)[:200].rstrip('.')}.") from None


def _frame(content: bytes, path: Path) -> pd.DataFrame:
    import pyarrow as pa
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(content))
    groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    widths = [max(8, file.schema.column(index).length) for group in groups for index in range(group.num_columns)]
    sizes = (
        max(chunk.total_uncompressed_size, chunk.num_values * width)
        for chunk, width in zip(chunks, widths, strict=True)
    )
    require_room(sum(sizes), len(content), path)
    # As a dictionary, a long text that recurs in every row is held once.
    texts = [column.path for column in file.schema if column.physical_type == "BYTE_ARRAY"]
    batches, size = [], 0
    for batch in parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts).iter_batches(2**20):
        require_room(size := size + batch.nbytes, len(content), path)
        batches.append(batch)
    if not batches:
        raise InputError(f"{path}: the file holds no links.")
    table = pa.Table.from_batches(batches)
    # What pandas has noted there would choose the types to build, and only the names of the index are needed.
    index = [name for name in (table.schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
    flat = [place for place, field in enumerate(table.schema) if not pa.types.is_nested(field.type)]
    frame = table.select(flat).replace_schema_metadata().to_pandas(integer_object_nulls=True)
    if index:
        frame = frame.set_index(index)
        frame.index.names = [None if name.startswith("__index_level_") else name for name in index]
    return frame
