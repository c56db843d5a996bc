"""A sheet of an .xlsx workbook. People lay one out as they do a text file, so it is read as one."""

import csv
import io
import tempfile
import zipfile
from dataclasses import replace
from typing import IO, Any

from ....spec import InputError
from ..reading import Reading
from ..table import MAX_BYTES, Table, check_size
from .text.delimited import read_text

_ABOVE_THE_ROWS = 400  # lines, comments included


def is_workbook(file: IO[bytes]) -> bool:
    return "xl/workbook.xml" in zipfile.ZipFile(file).namelist()


def read_xlsx(file: IO[bytes], source: str, reading: Reading) -> Table:
    import openpyxl

    if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_BYTES:
        raise InputError(f"{source} unpacks to over {MAX_BYTES >> 30} GiB, the limit")
    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    sheets = {sheet.title: sheet for sheet in book.worksheets if _is_used(sheet)}
    name = reading.variable or next(iter(sheets), None)
    if name not in sheets:
        known = ", ".join(sheets) or "none with anything in it"
        raise InputError(f"{source} has no sheet {name or 'to read'!r}; it has {known}")

    with tempfile.TemporaryFile() as copy:
        text = io.TextIOWrapper(copy, "utf-8", newline="")
        csv.writer(text, "excel-tab", lineterminator="\n").writerows(
            _rows(sheets[name], source, reading)
        )
        text.seek(0)
        table = read_text(copy, source, replace(reading, variable=None), rectangular=False)
    if len(sheets) > 1 and not reading.variable:
        table.notices.append(
            f"read the sheet {name}, of {', '.join(sheets)}; --variable names another"
        )
    return table


def _is_used(sheet: Any) -> bool:
    sheet.reset_dimensions()  # some programs state a wrong size
    return sheet.sheet_state == "visible" and any(map(any, sheet.iter_rows(values_only=True)))


def _rows(sheet: Any, source: str, reading: Reading) -> Any:
    last = reading.span and reading.span.stop and reading.span.stop + _ABOVE_THE_ROWS
    for count, row in enumerate(sheet.iter_rows(max_row=last, values_only=True), 1):
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        check_size(source, 1 if reading.span else count, len(cells))
        yield cells
