"""The command that goes from published files to a forecast's workbook."""

from pathlib import Path
from typing import Annotated, Any

import typer

from censal_service.cli.failures import reporting_failures

_CENSUSES = "The censuses, as published. Hints follow a question mark: 'censo.csv?date=2020-03-15'."


def _files(what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{what} May be repeated.")


def forecast(
    censuses: Annotated[list[str], typer.Argument(metavar="FILE...", help=_CENSUSES)],
    until: Annotated[str | None, typer.Option(help="The last date, such as 2040.")] = None,
    date: Annotated[
        list[str] | None, typer.Option(help="A date wanted, instead of each year. May be repeated.")
    ] = None,
    births: Annotated[list[str] | None, _files("Registered births.")] = None,
    deaths: Annotated[list[str] | None, _files("Registered deaths.")] = None,
    net_migration: Annotated[list[str] | None, _files("Registered net migration.")] = None,
    symptoms: Annotated[list[str] | None, _files("Enrolment, voters or meters.")] = None,
    housing: Annotated[list[str] | None, _files("Dwellings, past and planned.")] = None,
    institutions: Annotated[list[str] | None, _files("People in institutions.")] = None,
    controls: Annotated[list[str] | None, _files("What parents must reach.")] = None,
    hierarchy: Annotated[list[str] | None, _files("The parents of parents.")] = None,
    adjustments: Annotated[list[str] | None, _files("Changes by hand, with reasons.")] = None,
    interval: Annotated[float, typer.Option(help="The level of the bands.")] = 0.8,
    age_group: Annotated[
        list[str] | None, typer.Option(help="A group of your own, such as 6-11. May be repeated.")
    ] = None,
    single_years: Annotated[bool, typer.Option("--single-years", help="Give each age.")] = False,
    round: Annotated[bool, typer.Option("--round", help="Give whole persons.")] = False,
    output: Annotated[
        Path, typer.Option("--output", "-o", dir_okay=False, help="The workbook to write.")
    ] = Path("forecast.xlsx"),
) -> None:
    """Forecast areas from their files, without a server, and write a workbook."""
    from censal_service.cli.workbook import forecast_to_workbook

    files = {
        "population": censuses,
        "births": births,
        "deaths": deaths,
        "net_migration": net_migration,
        "symptoms": symptoms,
        "housing": housing,
        "institutions": institutions,
        "controls": controls,
        "hierarchy": hierarchy,
        "adjustments": adjustments,
    }
    options = {"until": until, "dates": date, "interval": interval, "age_groups": age_group}
    options |= {"single_years": single_years, "round": round}
    with reporting_failures():
        forecast_to_workbook(
            {name: paths for name, paths in files.items() if paths}, options, output
        )
