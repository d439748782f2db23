"""The sheets of an Excel or OpenDocument workbook, as tab-separated text."""

import datetime
import io
import re
import zipfile

from atlas._errors import InputError
from atlas.formats.text._structure import cells_as_record

_MAX_CELLS = 50_000_000
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(io.BytesIO(content)):
        return content.startswith(_OLD_EXCEL)
    return bool({"[Content_Types].xml", "mimetype"} & set(_archive(content).namelist()))


def sheet_texts(content: bytes, name: str, max_bytes: int) -> dict[str, str]:
    """Each visible sheet that holds something, by its name. Line N is the sheet's row N."""
    import python_calamine as calamine

    try:
        if not content.startswith(_OLD_EXCEL):
            _check_size(_archive(content), name, max_bytes)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        texts = {
            sheet.name: "\n".join(
                cells_as_record(map(_with_plain_time, row))
                for row in book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            )
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (calamine.CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{name} cannot be read as a workbook: {error}. Save it again, with no password."
        ) from None
    if not (texts := {sheet: text for sheet, text in texts.items() if text.strip()}):
        raise InputError(f"{name} is a workbook whose sheets are empty. Save it again.")
    return texts


def _archive(content: bytes) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(content))


def _check_size(archive: zipfile.ZipFile, name: str, max_bytes: int) -> None:
    """The reader holds every cell up to the last that is filled, however far out that lies."""
    # A cell takes about ten times the bytes in XML that it does in text.
    if sum(member.file_size for member in archive.infolist()) > min(10 * max_bytes, 2e9):
        raise InputError(f"{name} is too large a workbook. Save the sheet as CSV.")
    for member in archive.namelist():
        if member.startswith("xl/worksheets/"):
            columns, rows = set(), 0
            for cell in _FILLED_CELL.finditer(archive.read(member)):
                columns.add(cell[1])
                rows = int(cell[2])
            if rows * max(map(_column_number, columns), default=0) > _MAX_CELLS:
                raise InputError(
                    f"{name} has a sheet that spans more than {_MAX_CELLS:,} cells, down to row "
                    f"{rows:,}. Delete what lies outside the table, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _with_plain_time(value: object) -> object:
    # A spreadsheet's times are fractions of a day, and so a little off.
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return value
