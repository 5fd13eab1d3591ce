"""The dates for which an assumption is wanted."""

from collections.abc import Iterable

from censal.errors import Fault, InputError
from censal.vocabulary.dates import DateLike, add_years, check_dates

MAX_YEARS = 500
STEP_YEARS = 5


def wanted_dates(
    launch: str, dates: Iterable[DateLike] | None, until: DateLike | None
) -> list[str]:
    """The `dates`; or else the launch, every fifth year after it, and `until`."""
    if (dates is None) == (until is None):
        code = "missing" if dates is None else "conflict"
        raise InputError(Fault(code, "Give one of dates and until.", field="dates"))
    field = "until" if dates is None else "dates"
    wanted = check_dates([until or ""] if dates is None else dates, field)
    years = int(wanted[-1][:4]) - int(launch[:4])
    if years > MAX_YEARS or (dates is None and wanted[-1] <= launch):
        message = f"Give a date after the last known one, {launch}, by up to {MAX_YEARS} years."
        raise InputError(Fault("out_of_range", message, field=field, value=wanted[-1]))
    if dates is not None:
        return wanted
    steps = (add_years(launch, n) for n in range(0, years + 1, STEP_YEARS))
    return [*(date for date in steps if date < wanted[-1]), wanted[-1]]
