"""Zip and gzip. What they unpack to is measured as it comes, since a stated size may be false."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, Literal

from censal.errors import one_of
from censal.vocabulary.spellings import fold
from censal_service.files.hints import Hints, ReadLimits, TooLargeError, doubt, unreadable

MAX_MEMBERS = 1000

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_BLOCK_BYTES = 2**20
_NO_TABLE = re.compile(
    r"\.(pdf|docx?|rtf|md|png|jpe?g|gif|shp|shx|prj|cpg|sb[nx]|qmd|qix|xml|xsd|do|sps|sas|r|py)$"
)
_ABOUT_THE_TABLE = re.compile(
    r"metada[td]|readme|leeme|leia[-_ ]?me|dic+ion[a]ri|dictionary|codebook|catalog|licen[sc]e\b"
    r"|descriptor|(^|[/_ -])(notas?|notes?)[._ -]"
)


@dataclass
class Archive:
    format: Literal["zip", "gzip"]
    members: dict[str, bytes]
    passed_over: list[str] = field(default_factory=list)
    aggregates: frozenset[str] = frozenset()


def unpack(data: bytes, name: str, hints: Hints, limits: ReadLimits) -> Archive | None:
    """The members that may hold tables, or None if this is no archive."""
    try:
        if data.startswith(_GZIP):
            data = _read(gzip.GzipFile(fileobj=io.BytesIO(data)), 0, limits)
            return Archive("gzip", {name.removesuffix(".gz"): data})
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                is_workbook = {"xl/workbook.xml", "content.xml"} & set(archive.namelist())
                return None if is_workbook else _unzip(archive, hints, limits)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError) as error:
        raise unreadable("The archive or workbook is damaged, or has a password.") from error
    return None


def pack(files: Mapping[str, bytes]) -> bytes:
    """A zip of some files, which is the same whenever they are."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return buffer.getvalue()


def _unzip(archive: zipfile.ZipFile, hints: Hints, limits: ReadLimits) -> Archive:
    listed = [each for each in archive.infolist() if not each.is_dir() and not _is_hidden(each)]
    if len(listed) > MAX_MEMBERS:
        raise TooLargeError(f"The archive has more than {MAX_MEMBERS:,} files.")
    limits.check_bytes(sum(each.file_size for each in listed))
    if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in listed):
        raise unreadable("The archive is compressed in an unusual way. Make it an ordinary zip.")
    files: dict[str, bytes] = {}
    for each in listed:
        if not _NO_TABLE.search(fold(each.filename)):
            unpacked = sum(map(len, files.values()))
            data = _read(archive.open(each), unpacked, limits)
            if data.startswith(_GZIP):
                data = _read(gzip.GzipFile(fileobj=io.BytesIO(data)), unpacked, limits)
            files[each.filename] = data
    if not files:
        raise unreadable("The archive holds no table.")
    about = [name for name in files if _ABOUT_THE_TABLE.search(fold(name))]
    wanted = [name for name in files if name not in about] or about
    others = [each.filename for each in listed if each.filename not in wanted]
    if hints.member not in (None, "all"):
        wanted, others = [_find(str(hints.member), list(files))], []
    aggregates = frozenset().union(*(_without_a_region(files[name]) for name in about))
    return Archive("zip", {name: files[name] for name in wanted}, others, aggregates)


def _is_hidden(member: zipfile.ZipInfo) -> bool:
    return re.search(r"(^|/)(\.[^./]|__MACOSX/|~\$|Thumbs\.db)", member.filename) is not None


def _read(file: IO[bytes] | gzip.GzipFile, unpacked: int, limits: ReadLimits) -> bytes:
    buffer = io.BytesIO()
    with file:
        while block := file.read(_BLOCK_BYTES):
            limits.check_bytes(unpacked + buffer.tell() + len(block))
            buffer.write(block)
    return buffer.getvalue()


def _find(wanted: str, names: list[str]) -> str:
    found = [name for name in names if fold(wanted) in (fold(name), fold(name).rpartition("/")[2])]
    if not found:
        message = f"No such member. {one_of(wanted, names[:50])}"
        raise doubt("member", message, "invalid_hint", value=wanted)
    return found[0]


def _without_a_region(metadata: bytes) -> set[str]:
    """In the World Bank's list of countries, those that are groups of others have no region."""
    text = metadata[:_BLOCK_BYTES].decode("utf-8-sig", errors="replace")
    if not re.match(r'("?Country Name"?,)?"?Country Code"?,"?Region\b', text):
        return set()
    try:
        rows = list(csv.DictReader(io.StringIO(text, newline="")))
    except csv.Error:
        return set()
    return {row["Country Code"] for row in rows if row.get("Region") == ""}
