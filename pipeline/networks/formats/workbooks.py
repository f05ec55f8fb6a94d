"""Excel's workbooks. One sheet becomes text with tabs, so that it is read as its CSV would be, line for row."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from episweep.base.archives import chosen_member, require_room
from episweep.base.errors import InputError
from episweep.networks.formats.listing import Routine
from episweep.networks.formats.xml_graphs import require_plain_xml

_FORMULA_WITHOUT_VALUE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[ >][^<]*</f>(<v ?/>|<v></v>)?</c>')
_OF_LINKS = re.compile(r"(edge|link|tie|contact)s?( ?list)?", re.I)

Sheets = dict[str, Callable[[], Iterable[Iterable[Any]]]]


def sheet_as_text(
    content: bytes, path: Path, member: str | None, remarks: list[str], usual: re.Pattern[str] = _OF_LINKS
) -> str:
    """Return the sheet that `member` names, or else the only one, or the only one with a `usual` name."""
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            sheets = _xlsx_sheets(content, path, remarks) if content.startswith(b"PK") else _xls_sheets(content)
            names = [name for name, rows in sheets.items() if any(_cells(rows(), len(content), path))]
            if member is None and len(names) > 1 and len(called := list(filter(usual.fullmatch, names))) == 1:
                member = called[0]
                remarks.append(Routine(f"the sheet {member!r} read, of {len(names)}"))
            return _joined(
                list(_cells(sheets[chosen_member(names, member, path, "sheets")](), len(content), path)),
                len(content),
                path,
            )
    except InputError:
        raise
    except Exception as error:
        problem = f"the workbook is damaged or protected by a password: {str(error)[:100]}"
        raise InputError(f"{path}: {problem}. Save its table as CSV.") from None


def _xlsx_sheets(content: bytes, path: Path, remarks: list[str]) -> Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_room(sum(entry.file_size for entry in archive.infolist()), len(content), path)
        for name in archive.namelist():
            require_plain_xml(part := archive.read(name), f"{path}, {name[:60]}")
            if _FORMULA_WITHOUT_VALUE.search(part):
                remarks.append(
                    "formulas that were never calculated read as empty cells (open the workbook and save it)"
                )
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        # The size that a sheet declares is often wrong, and rows beyond it would be lost.
        sheet.reset_dimensions()
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _xls_sheets(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(name: str) -> Iterator[Iterable[Any]]:
        sheet = book.sheet_by_name(name)
        book.unload_sheet(name)
        return (map(value, row) for row in sheet.get_rows())

    return {name: partial(rows, name) for name in book.sheet_names()}


def _cells(rows: Iterable[Iterable[Any]], packed: int, path: Path) -> Iterator[list[str]]:
    """Yield each row as text, up to its last cell that holds any."""
    size = 0
    for row in rows:
        cells = list(map(_text, row))
        # A cell far out makes a long run of empty ones, each of which takes a pointer.
        require_room(size := size + 64 + 8 * len(cells) + sum(map(len, cells)), packed, path)
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _joined(table: list[list[str]], packed: int, path: Path) -> str:
    """Return rows of one width, without the empty columns on their left."""
    width = max(map(len, table))
    require_room(width * len(table), packed, path)
    margin = min(next(place for place, cell in enumerate(cells) if cell) for cells in table if cells)
    rows = ((cells + [""] * (width - len(cells)))[margin:] for cells in table)
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        value = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else " ".join(str(value).split())
