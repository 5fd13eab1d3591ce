"""Read files from a disk, as a notebook or a command does."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from censal_service.analyses.validation import validate
from censal_service.files.hints import Hints, ReadLimits
from censal_service.files.parts import Reading
from censal_service.files.reading import read_files
from censal_service.files.sources import Source, hints_in

PathName = str | PathLike[str]


def read_table(
    paths: PathName | Iterable[PathName], *, match_to: pd.DataFrame | None = None, **hints: Any
) -> Reading:
    """Read one file or several into the table and the report that an upload would give.

    `hints` hold for every file, and a file's own follow its name: `censo.csv?date=2010`.
    `match_to` is a table whose areas these are to be matched to.
    """
    several = [paths] if isinstance(paths, str | PathLike) else paths
    sources = [source_at(path) for path in several]
    return read_files(sources, validate(Hints, hints), ReadLimits(), match_to=match_to)


def source_at(address: PathName) -> Source:
    """The file at `FILE` or `FILE?HINTS`."""
    file, _, query = address.partition("?") if isinstance(address, str) else (address, "", "")
    path = Path(file).expanduser()
    return Source(path.read_bytes(), path.name, hints_in(query))
