"""Population, or its growth, regressed on projected indicators (Granados 1987, I.D.1)."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, check_choice, one_of, quotable
from censal.numerics.arrays import Floats, divide
from censal.numerics.least_squares import INTERCEPT
from censal.numerics.series import Series
from censal.results import Result
from censal.structural.finishing import Modelled
from censal.structural.fits import (
    Fits,
    complete,
    grown,
    growth_rates,
    log_of,
    ratio_for_levels,
    ratio_for_logs,
    select,
)
from censal.structural.inputs import lagged, read_variables, variable_column
from censal.structural.launch import Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.columns import ANY_AREA, DATE, Column, Kind, Table
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec

Response = Literal["growth", "population", "log_population"]
Form = Literal["level", "log", "initial", "change", "growth"]
JumpOff = Literal["census", "model"]

INDICATORS = Table(
    "indicators",
    "Each indicator at the censuses, and as projected. It is interpolated between its dates.",
    (
        ANY_AREA,
        DATE,
        variable_column("indicator", "`jobs` or `wages`"),
        Column("value", Kind.NUMBER, "Its value. Needed unless `columns` is given.").optional(),
    ),
    keys=("area", "date", "indicator"),
)

_LABEL = "regression"
_USUAL_FORM: dict[str, Form] = {"growth": "growth", "population": "level", "log_population": "log"}
_POSITIVE = "and above zero if its form is log or growth"
_NEEDS = f"every indicator at the last census and up to each date, {_POSITIVE}"


@leaving_out_bad_areas
def project_by_regression(
    population: pd.DataFrame,
    indicators: pd.DataFrame,
    dates: Iterable[DateLike],
    *,
    columns: Sequence[str] | None = None,
    response: Response = "growth",
    forms: Mapping[str, Form] | None = None,
    lags: Mapping[str, float] | None = None,
    jump_off: JumpOff = "census",
    base_censuses: int | None = None,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
) -> Result:
    """Fit one equation to all areas and censuses, and apply it to the projected indicators.

    Returns the tables `population`, `parents`, `coefficients` and `fit`.
    """
    check_choice(response, get_args(Response), "response")
    check_choice(jump_off, get_args(JumpOff), "jump_off")
    launch = Launch.read(
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round
    )
    series = read_variables(indicators, INDICATORS, columns, launch.tree, launch.notes)
    series = lagged(series, lags)
    chosen = _choose_forms(list(series), forms or {}, response)
    fits, censuses = Fits(launch), launch.censuses(base_censuses)
    if response == "growth":
        values = _regress_growth(fits, censuses, series, chosen)
    else:
        values = _regress_level(fits, censuses, series, chosen, response, jump_off)
    return fits.result([Modelled(_LABEL, values, INDICATORS.name, _NEEDS)])


def over_interval(form: Form, start: Floats, end: Floats, years: Floats) -> Floats:
    """An indicator as a term that explains the rate of growth over an interval."""
    if form in ("log", "growth"):
        start, end = log_of(start), log_of(end)
    if form in ("change", "growth"):
        return divide(end - start, years)
    return np.broadcast_to(start, end.shape) if form == "initial" else (start + end) / 2


def _regress_growth(
    fits: Fits, censuses: Series, series: Mapping[str, Series], forms: Mapping[str, Form]
) -> Floats:
    launch, intervals = fits.launch, np.diff(censuses.times, axis=1)
    past, future = {}, {}
    for name, form in forms.items():
        known = series[name].nearest(censuses.times)
        past[name] = over_interval(form, known[:, :-1], known[:, 1:], intervals)
        start, end = series[name].nearest(launch.time), series[name].between(launch.at)
        future[name] = over_interval(form, start, end, launch.years)

    rates = growth_rates(censuses.times, censuses.values)
    needs = f"two censuses above zero, with every indicator at both, {_POSITIVE}"
    usable = complete(rates, past, INDICATORS.name, needs)
    to_ratio = ratio_for_logs(intervals[usable])
    fit = fits.fit(rates[usable], select(past, usable), to_ratio, method=_LABEL)
    fits.warn_outside(fit.outside(future), _LABEL)
    return grown(launch.latest, fit.predict(future) * launch.years)


def _regress_level(
    fits: Fits,
    censuses: Series,
    series: Mapping[str, Series],
    forms: Mapping[str, Form],
    response: Response,
    jump_off: JumpOff,
) -> Floats:
    launch, in_logs = fits.launch, response == "log_population"
    past, start, future = {}, {}, {}
    for name, form in forms.items():
        scale = log_of if form == "log" else np.asarray
        past[name] = scale(series[name].nearest(censuses.times))
        start[name] = scale(series[name].nearest(launch.time))
        future[name] = scale(series[name].between(launch.at))

    observed = log_of(censuses.values) if in_logs else censuses.values
    needs = f"a census, with every indicator at its date, {_POSITIVE}"
    usable = complete(observed, past, INDICATORS.name, needs)
    to_ratio = ratio_for_logs() if in_logs else ratio_for_levels
    fit = fits.fit(observed[usable], select(past, usable), to_ratio, method=_LABEL)
    fits.warn_outside(fit.outside(future), _LABEL)

    fitted = fit.predict(future)
    if jump_off == "model":
        return grown(np.ones(1), fitted) if in_logs else fitted
    change = fitted - fit.predict(start)
    return grown(launch.latest, change) if in_logs else launch.latest + change


def _choose_forms(
    names: Sequence[str], forms: Mapping[str, Form], response: Response
) -> dict[str, Form]:
    allowed = get_args(Form) if response == "growth" else ("level", "log")
    with Faults() as faults:
        if INTERCEPT in names:
            message = "Every model has an intercept already. Give this indicator another name."
            faults.add(Fault("invalid_text", message, INDICATORS.name, value=INTERCEPT))
        for name, form in forms.items():
            place = f"forms.{quotable(name)}"
            if name not in names:
                message = f"No such indicator. {one_of(name, names)}"
                faults.add(Fault("invalid_option", message, field=place))
            elif form not in allowed:
                message = f"The response is {response}. {one_of(form, allowed)}"
                faults.add(Fault("invalid_option", message, field=place, value=form))
    return {name: forms.get(name, _USUAL_FORM[response]) for name in names}
