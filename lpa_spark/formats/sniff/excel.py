"""A worksheet becomes CSV text, so that its titles, header and numbers are judged as any file's are."""

import io
import itertools
import warnings
import zipfile
from typing import Any

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.sniff.sample import TITLE_ROWS, is_known_header
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.parts import Part

_GROWTH = 4
_MOST_COLUMNS = 2000


def sheet_as_text(part: Part, wanted: str | None) -> tuple[Part, str]:
    """Return the sheet as a part whose line numbers are row numbers, and a note on which sheet it is."""
    import openpyxl

    with part.seekable() as stream, warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it leaves out.
        warnings.simplefilter("ignore")
        try:
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist())
            limits.require_memory(unpacked * _GROWTH, part.name)
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, wanted, part.name)
            data = "".join(_line(row) for row in _rows(sheet)).encode()
        except (InputError, MemoryError):
            raise
        # openpyxl lets out whatever its parsers raise, of a dozen types.
        except Exception as error:
            raise InputError(f"{part.name} is damaged, or no xlsx workbook: {str(error)[:200]}") from None
    note = f"sheet {sheet.title!r}"
    if len(book.worksheets) > 1:
        note += f" ({option_name('sheet')} takes another)"
    return Part(part.name, len(data), lambda: io.BytesIO(data), archived=True), note


def _rows(sheet: Any) -> Any:
    # Some programs declare a wrong size, to which the rows would be cut or padded.
    sheet.reset_dimensions()
    return sheet.iter_rows(values_only=True)


def _choose_sheet(sheets: list[Any], wanted: str | None, name: str) -> Any:
    """Return the wanted sheet, or else the only one with cells, a header of edges or "edge" in its title."""
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if wanted is not None:
        named = [sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]
        if not named:
            raise InputError(f"{name} has no sheet {wanted!r}. Its sheets are {titles}.")
        return named[0]
    tops = {sheet: itertools.islice(_rows(sheet), TITLE_ROWS) for sheet in sheets}
    starts = {sheet: [list(map(_text, row)) for row in rows] for sheet, rows in tops.items()}
    filled = [sheet for sheet, rows in starts.items() if any(map(any, rows))] or sheets[:1]
    headed = [sheet for sheet in filled if any(map(is_known_header, starts[sheet]))]
    named = [sheet for sheet in filled if "edge" in sheet.title.lower()]
    for candidates in (filled, headed, named):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(f"{name} has the sheets {titles}: say which holds the edges with {option_name('sheet')}")


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _line(row: tuple[Any, ...]) -> str:
    """Write a row of cells as a line of CSV."""
    cells = [_text(value).strip(" \xa0") for value in row[:_MOST_COLUMNS]]
    quoted = ('"' + cell.replace('"', '""') + '"' if set(cell) & set('",\t\r\n') else cell for cell in cells)
    return ",".join(quoted) + "\n"
