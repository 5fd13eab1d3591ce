"""The steps of `censal forecast`, each reported as it goes: read, forecast, write."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import typer
from tqdm import tqdm

import censal
from censal.errors import Fault, InputError
from censal.results import DataWarning, Result
from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis
from censal_service.files import read_table
from censal_service.files.exports import ExportOptions, export_table, export_workbook
from censal_service.jobs.limits import check_limits
from censal_service.settings import Settings
from censal_service.store.chunks import frame_batches

# What a table's figures are, where a file's headers give only years.
_MEASURES = {"symptoms": "value", "housing": "dwellings"} | {
    name: name for name in ("births", "deaths", "net_migration")
}
# The tables whose `area` names areas of the censuses, and may be spelt otherwise.
_OF_AREAS = (*_MEASURES, "institutions", "adjustments")
# A longer sheet takes minutes to write, and to open.
LONGEST_SHEET = 300_000
_NAMED_AREAS = 5
_ROWS_AT_A_TIME = 5_000


def forecast_to_workbook(
    files: Mapping[str, Sequence[str]], options: Mapping[str, Any], output: Path
) -> None:
    """`files` are by table, with the censuses first."""
    analysis = all_analyses()["forecasts"]
    request = analysis.parse({**{name: [] for name in files}, **options})
    if not (options["until"] or options["dates"]):
        raise InputError(Fault("missing", "Give the last year: --until 2040.", field="--until"))
    _check_output(output, files)

    tables, doubts = request.tables(), []
    for name, paths in files.items():
        _say(f"Reading {name}: {', '.join(paths)}")
        censuses = tables["population"].frame if name in _OF_AREAS else None
        hints = {"measure": _MEASURES[name]} if name in _MEASURES else {}
        tables[name].frame, report = read_table(paths, match_to=censuses, **hints)
        _say(f"  {report.row_count:,} rows, {report.areas:,} areas")
        for each in report.totals if name == "population" else ():
            _say(f"  {each.date}: {each.total:,.0f} persons")
        for warning in report.warnings:
            _say(f"  Warning ({warning.code}): {warning.message}")
            doubts.append({"code": warning.code, "message": f"{name}: {warning.message}"})
    check_limits(analysis, request.arguments(), Settings())

    _say("Forecasting")
    result = analysis.run(request)
    for found in result.warnings:
        _say(f"  {_described(found)}")
    origin = {"analysis": analysis.route, "engine_version": censal.__version__, **options}
    inputs = {name: {"files": list(paths)} for name, paths in files.items()}
    _write(analysis, result, origin, inputs, doubts, output)


def _check_output(output: Path, files: Mapping[str, Sequence[str]]) -> None:
    """Before any work is done."""
    inputs = {Path(p.partition("?")[0]).expanduser().resolve() for ps in files.values() for p in ps}
    for is_wrong, message in (
        (output.suffix.lower() != ".xlsx", "Give a name that ends in .xlsx."),
        (output.resolve() in inputs, "The workbook would replace an input file. Choose another."),
    ):
        if is_wrong:
            raise InputError(Fault("invalid_option", message, field="--output", value=str(output)))
    output.parent.mkdir(parents=True, exist_ok=True)


def _write(
    analysis: Analysis,
    result: Result,
    origin: Mapping[str, Any],
    inputs: Mapping[str, Any],
    doubts: Sequence[Mapping[str, Any]],
    output: Path,
) -> None:
    """A table too long for a sheet goes beside the workbook, as CSV."""
    _say(f"Writing {output}")
    bars: list[tqdm[Any]] = []  # There is none while the rows are only being counted.

    def batches(name: str, frame: pd.DataFrame) -> Iterator[pa.Table]:
        for batch in frame_batches(frame, analysis.kinds(name, frame)):
            for start in range(0, len(batch), _ROWS_AT_A_TIME):
                yield (part := batch.slice(start, _ROWS_AT_A_TIME))
                for bar in bars:
                    bar.update(len(part))

    sheets, exports = [], {}
    for name, frame in result.tables.items():
        table = name, analysis.kinds(name, frame), partial(batches, name, frame)
        if len(frame) <= LONGEST_SHEET:
            sheets.append(table)
        else:
            beside = output.with_name(f"{output.stem}-{name}.csv")
            exports[beside] = export_table("csv", *table, ExportOptions())
    warnings = [*doubts, *(each.summary() for each in result.warnings)]
    exports[output] = export_workbook(sheets, origin, inputs, warnings)

    rows = sum(map(len, result.tables.values()))
    with tqdm(total=rows, unit=" rows", unit_scale=True, leave=False, disable=None) as bar:
        bars.append(bar)
        for path, export in exports.items():
            with path.open("wb") as file:
                file.writelines(export.chunks)
    for path in exports:
        typer.echo(path if path == output else f"{path} (too long for a sheet)")


def _described(warning: DataWarning) -> str:
    named = ", ".join(warning.areas[:_NAMED_AREAS])
    more = f" and {warning.count - _NAMED_AREAS:,} more" if warning.count > _NAMED_AREAS else ""
    return f"Warning ({warning.code}): {warning.message}" + (f" [{named}{more}]" if named else "")


def _say(line: str) -> None:
    typer.echo(line, err=True)
