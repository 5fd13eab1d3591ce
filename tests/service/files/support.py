"""Reading files in tests."""

import io
import textwrap
import zipfile

import xlsxwriter

from censal_service.files.reading import Hints, ReadLimits, Source, read_files


def read(data, limits=None, **hints):
    """Read bytes, or indented text."""
    if isinstance(data, str):
        data = textwrap.dedent(data).lstrip("\n").encode()
    return read_files([Source(data)], Hints(**hints), limits or ReadLimits())


def records(reading, columns=None):
    """The rows as tuples, with None for a blank. `columns` are separated by spaces."""
    frame = reading.frame[columns.split()] if columns else reading.frame
    return list(map(tuple, frame.astype(object).where(frame.notna(), None).to_numpy()))


def warned(reading):
    return {remark.code for remark in reading.report.warnings}


def workbook(corner="A1", **sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "d-mmm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            top, left = xlsxwriter.utility.xl_cell_to_rowcol(corner)
            for number, row in enumerate(rows):
                sheet.write_row(top + number, left, row)
    return file.getvalue()


def join(*files, add_to=None, match_to=None, limits=None, **hints):
    """Read files that are each a name, text or bytes, and perhaps hints of its own."""
    sources = [
        Source(data.encode() if isinstance(data, str) else data, name, *own)
        for name, data, *own in files
    ]
    limits = limits or ReadLimits()
    return read_files(sources, Hints(**hints), limits, add_to=add_to, match_to=match_to)


def totals(reading):
    """By year."""
    return {total.date and total.date[:4]: total.total for total in reading.report.totals}


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()
