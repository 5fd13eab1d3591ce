"""Commands that run an analysis without a server."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from censal_service.cli.failures import reporting_failures

Route = Annotated[str, typer.Argument(metavar="ANALYSIS", help="Such as projections/totals.")]
_TABLE = (
    "A table from a file, as population=censo.xlsx. Hints follow a question mark: "
    "'population=censo.csv?date=2020'. Repeat it for each table, or each part of one."
)


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    PARQUET = "parquet"


def run(
    route: Route,
    request: Annotated[
        typer.FileBinaryRead | None,
        typer.Argument(help="The request as JSON, or - for standard input."),
    ] = None,
    table: Annotated[list[str] | None, typer.Option(metavar="NAME=FILE", help=_TABLE)] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", file_okay=False, help="The folder for the results.")
    ] = Path("results"),
    format: Annotated[Format, typer.Option(help="The kind of file for each table.")] = Format.CSV,
    organization: Annotated[
        str | None, typer.Option(help="Whose stored tables the request refers to.")
    ] = None,
) -> None:
    """Run an analysis without a server, and write each of its tables to a file."""
    from censal_service.cli import offline

    with reporting_failures():
        analysis = offline.find_analysis(route)
        body = request.read() if request else b"{}"
        parsed = offline.read_request(analysis, body, table or [], organization)
        offline.refuse_to_overwrite(analysis, table or [], output, format.value)
        result = analysis.run(parsed)
        for path, row_count in offline.write_tables(analysis, result, output, format.value):
            typer.echo(f"{path}: {row_count:,} rows")
    for warning in result.warnings:
        typer.echo(f"Warning ({warning.code}, {warning.count:,}): {warning.message}", err=True)


def example(route: Route) -> None:
    """Print a working request for an analysis."""
    from censal_service.cli.offline import find_analysis

    with reporting_failures():
        typer.echo(json.dumps(find_analysis(route).example, indent=1, ensure_ascii=False))
