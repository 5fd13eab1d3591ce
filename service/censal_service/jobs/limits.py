"""The limits that a request must be within before any work is done on it."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.tabular.checks import check_optional_table
from censal.vocabulary.dates import parse_date
from censal_service.analyses.declaration import (
    Analysis,
    Arguments,
    Request,
    distinct_values,
    total_rows,
)
from censal_service.settings import Settings


def check_limits(analysis: Analysis, arguments: Arguments, settings: Settings) -> int:
    """Refuse a run that is over a limit. Return its size in cells, of results or of input."""
    _check_horizon(arguments, settings.max_horizon_years)
    size = analysis.size(arguments)
    if size > settings.max_result_cells:
        message = (
            f"The results would have about {size:,} cells, and the limit is "
            f"{settings.max_result_cells:,}. Ask for fewer areas, dates or methods."
        )
        raise InputError(Fault("too_large", message))
    return max(size, total_rows(arguments))


def check_cells(request: Request) -> None:
    """Refuse bad cells before a request is kept. Faults between rows come out when it runs."""
    with Faults() as faults:
        for path, given in request.tables().items():
            check_optional_table(given.frame, replace(given.table, name=path, keys=()), faults)


def _check_horizon(arguments: Arguments, limit: int) -> None:
    """Every analysis that looks ahead starts from `population`, and goes to `dates` or `until`."""
    population = arguments.get("population")
    field = "until" if arguments.get("until") else "dates"
    wanted = [arguments[field]] if field == "until" else arguments.get(field)
    if not wanted or not isinstance(population, pd.DataFrame) or "date" not in population:
        return
    known = []
    for date in distinct_values(population["date"]):
        with suppress(ValueError):  # The engine will point at it.
            known.append(int(parse_date(date)[:4]))
    for date in (min(wanted), max(wanted)) if known else ():
        if not min(known) - limit <= int(date[:4]) <= max(known) + limit:
            message = f"This is over the limit of {limit:,} years from the population's dates."
            raise InputError(Fault("too_far", message, field=field, value=date))
