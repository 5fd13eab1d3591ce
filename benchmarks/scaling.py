"""Each analysis at ten times its size along each axis: python -m benchmarks.scaling [ROUTE ...]

Requests are the examples with more areas, dates or censuses. Times are CPU seconds of the engine.
"""

import sys
import time

import numpy as np
import pandas as pd

from benchmarks.measure import median_seconds, print_table
from censal.vocabulary.dates import add_years, date_at
from censal_service.analyses import all_analyses
from tests.contract.cases import Case

MOST = 12
ROWS = 10_000  # of input, in the smaller request with many areas


def more_areas(analysis, factor):
    rows = sum(map(len, Case.of(analysis, 1).tables.values()))
    return Case.of(analysis, factor * min(ROWS // rows, 500))


def more_dates(analysis, factor):
    case = Case.of(analysis, 100)
    last = max(next(iter(case.run().tables.values()))["date"].astype(str))
    # The first is the example's own. The others go back from it, a day at a time.
    days = pd.date_range(end=last, periods=5 * factor, freq="D").strftime("%Y-%m-%d")
    return case.asking(dates=[*days], **({"until": None} if case.takes("until") else {}))


def more_steps(analysis, factor):
    case = Case.of(analysis, 500)
    return case.asking(until=add_years(case.tables["population"]["date"].max(), 10 * factor))


def with_censuses(case, dates):
    """Each area's last census, grown at random to its row of `dates`, in place of all of them."""
    last = case.tables["population"].query("date == date.max()")
    area = pd.factorize(last["area"])[0]
    growth = np.random.default_rng(0).lognormal(0.002, 0.02, dates.shape).cumprod(axis=1)
    censuses = (
        last.assign(date=own[area], population=last["population"] * size[area])
        for own, size in zip(dates.T, growth.T, strict=True)
    )
    return case.having({"population": pd.concat(censuses, ignore_index=True)})


def more_censuses(analysis, factor):
    case = Case.of(analysis, 10)
    areas, last = (
        case.tables["population"]["area"].nunique(),
        case.tables["population"]["date"].max(),
    )
    dates = [add_years(last, 5 * back) for back in range(1 - 5 * factor, 1)]
    case = with_censuses(case, np.tile(dates, (areas, 1)))
    return case.asking(launches="all") if case.takes("launches") else case


def own_dates(analysis, factor):
    # A backtest starts from few areas, so that the dates that it scores grow with them.
    case = Case.of(analysis, (20 if "launches" in analysis.request.model_fields else 200) * factor)
    areas = case.tables["population"]["area"].nunique()
    last = int(case.tables["population"]["date"].max()[:4])
    times = last - np.array([21, 11, 1]) + np.random.default_rng(0).uniform(-3, 1, (areas, 3))
    return with_censuses(case, np.vectorize(date_at)(times))


def axes(route, analysis):
    fields = analysis.request.model_fields
    yield "areas", more_areas
    if "dates" in fields:
        yield "dates", more_dates
    if "until" in fields and "population" in analysis.example:
        yield "years", more_steps
    if route.endswith(("/totals", "/cohort-ratio", "forecast", "forecasts")):
        yield "censuses", more_censuses
        if "launches" not in fields or route == "backtests/totals":
            yield "areas, each with its own dates", own_dates


def measured(routes):
    for route in routes:
        analysis = all_analyses()[route]
        for axis, build in axes(route, analysis):
            small, large = (
                median_seconds(build(analysis, factor).run, repeats, time.process_time)
                for factor, repeats in ((1, 3), (10, 1))
            )
            verdict = f"{large / small:.1f}" + ", over" * (large > MOST * small)
            yield route, axis, f"{small:.2f}", f"{large:.2f}", verdict


if __name__ == "__main__":
    header = ("Analysis", "Ten times the", "Before, s", "After, s", "Ratio")
    print_table(header, measured(sys.argv[1:] or all_analyses()))
