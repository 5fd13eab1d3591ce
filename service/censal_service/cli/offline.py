"""An analysis from files to files, with no server."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import typer

from censal.errors import Fault, InputError, check_choice
from censal.results import Result
from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis, Request
from censal_service.analyses.validation import parse_json
from censal_service.cli.failures import open_database
from censal_service.files.exports import ExportOptions, Format, export_table
from censal_service.files.reading import Hints, Reading, Source
from censal_service.files.sources import hints_in
from censal_service.jobs.inputs import resolve_tables
from censal_service.jobs.limits import check_limits
from censal_service.jobs.uploads import read_upload
from censal_service.settings import Settings
from censal_service.store.chunks import frame_batches
from censal_service.store.database import Scope
from censal_service.store.keys import Keys


def find_analysis(route: str) -> Analysis:
    route = route.strip("/").removeprefix("v1/")
    check_choice(route, list(all_analyses()), "analysis")
    return all_analyses()[route]


def read_request(
    analysis: Analysis, body: bytes, files: Sequence[str], organization: str | None
) -> Request:
    """Parse a request, and give it its tables: from `NAME=FILE` options, or from the database."""
    settings = Settings()
    document = parse_json(body, settings.max_json_depth)
    frames = {path: each.frame for path, each in _read_files(analysis, files, settings).items()}
    for path in frames:
        document = _with_empty_table(document, path.split("."))
    request = analysis.parse(document)
    tables = request.tables()
    if any(table.frame is None for table in tables.values()):
        database = open_database(settings)
        resolve_tables(request, Scope(database, Keys(database).organization_id(organization)))
    for path, frame in frames.items():
        tables[path].frame = frame
    check_limits(analysis, request.arguments(), settings)
    return request


def refuse_to_overwrite(
    analysis: Analysis, files: Sequence[str], folder: Path, format: Format
) -> None:
    outputs = {(folder / f"{table.name}.{format}").resolve() for table in analysis.result_tables}
    for _, file, _ in map(_split, files):
        if file.resolve() in outputs:
            message = "A result would replace this input file. Choose another folder."
            raise InputError(Fault("invalid_option", message, field="--output", value=str(file)))


def write_tables(
    analysis: Analysis, result: Result, folder: Path, format: Format
) -> Iterator[tuple[Path, int]]:
    """Write the warnings and each table. Yield each table's file and its number of rows."""
    folder.mkdir(parents=True, exist_ok=True)
    warnings = json.dumps([w.summary() for w in result.warnings], indent=1, ensure_ascii=False)
    (folder / "warnings.json").write_text(warnings, encoding="utf-8")
    for name, frame in result.tables.items():
        kinds = analysis.kinds(name, frame)
        batches = partial(frame_batches, frame, kinds)
        export = export_table(format, name, kinds, batches, ExportOptions())
        path = folder / f"{name}.{export.extension}"
        with path.open("wb") as file:
            file.writelines(export.chunks)
        yield path, len(frame)


def _split(option: str) -> tuple[str, Path, str]:
    """The three parts of `NAME=FILE?HINTS`."""
    path, _, address = option.partition("=")
    file, _, query = address.partition("?")
    if not file:
        raise InputError(Fault("invalid_option", "Write NAME=FILE.", field="--table", value=option))
    return path, Path(file).expanduser(), query


def _read_files(
    analysis: Analysis, options: Sequence[str], settings: Settings
) -> dict[str, Reading]:
    """Files that are given for the same table are its parts."""
    sources: dict[str, list[Source]] = {}
    for path, file, query in map(_split, options):
        check_choice(path, list(analysis.input_tables()), "--table")
        sources.setdefault(path, []).append(Source(file.read_bytes(), file.name, hints_in(query)))
    readings = {path: read_upload(parts, Hints(), settings) for path, parts in sources.items()}
    for path, reading in readings.items():
        for warning in reading.report.warnings:
            typer.echo(f"Warning ({path}, {warning.code}): {warning.message}", err=True)
    return readings


def _with_empty_table(document: Any, path: Sequence[str]) -> Any:
    """Stand an empty table at `path`, so that the request is complete without the file's rows."""
    if not path:
        return []
    if not isinstance(document, dict):
        return document
    return document | {path[0]: _with_empty_table(document.get(path[0]) or {}, path[1:])}
