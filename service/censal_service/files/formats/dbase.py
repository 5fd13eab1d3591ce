"""dBase, the table beside a shapefile."""

import io
import struct

import shapefile

from censal_service.files.formats.delimited import to_utf_8
from censal_service.files.grid import Grid, columns_of
from censal_service.files.hints import Hints, ReadLimits, unreadable
from censal_service.files.report import Report

_VERSIONS = b"\x03\x04\x05\x30\x31\x83\x8b\xf5"
_HEADER = struct.Struct("<4xIHH")
_FIELD_BYTES = 32


def is_dbase(data: bytes) -> bool:
    """Its first field has a type where the format puts one."""
    has_a_header = len(data) > 64 and data[0] in _VERSIONS and data[2] <= 12 and data[3] <= 31
    return has_a_header and data[42] == 0 and data[43] in b"CNFDLM"


def read_dbase(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> list[Grid]:
    report.format = "dbf"
    records, header_bytes, record_bytes = _HEADER.unpack_from(data)
    if not record_bytes or header_bytes + records * record_bytes > len(data):
        raise unreadable("The dBase file is cut short, or is compressed as DATASUS's .dbc are.")
    limits.check_workbook(records * (header_bytes // _FIELD_BYTES - 1))
    # The byte that names the code page is seldom true.
    to_utf_8(data[header_bytes:].replace(b"\x00", b" "), hints.encoding, report)
    try:
        encoding = report.encoding or "utf-8"
        reader = shapefile.DbfReader(io.BytesIO(data), encoding=encoding, encodingErrors="replace")
        names = [field.name for field in reader.fields if field.name != "DeletionFlag"]
        rows = (list(record) for record in reader.iterRecords() if record is not None)
        return [Grid(columns_of([names, *rows]), has_schema=True)]
    except (shapefile.ShapefileException, struct.error, ValueError, KeyError) as error:
        raise unreadable("The dBase file is damaged.") from error
