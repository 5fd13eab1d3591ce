"""Estimates from symptoms of population, such as enrolment, voters or electricity meters.

Janer and García de Colón (1958, method 3) give the regression only in words. It takes its usual
form here, in ratios of shares.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.numerics.series import Series
from censal.results import Result
from censal.structural.finishing import Modelled
from censal.structural.fits import Fits, complete, ratio_for_levels, select
from censal.structural.inputs import lagged, read_variables, variable_column
from censal.structural.launch import Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.columns import AREA, DATE, Table, count_column
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import Method, MethodSpec, Option, choose_methods

SYMPTOMS = Table(
    "symptoms",
    "Each symptom at the censuses and since. It is interpolated between its dates.",
    (
        AREA.optional(),
        DATE,
        variable_column("symptom", "`enrolment`, `voters` or `meters`"),
        count_column("value", "Its count. Needed unless `columns` is given.").optional(),
    ),
    keys=("area", "date", "symptom"),
)

RATIO_CORRELATION = Method(
    name="ratio_correlation",
    family="symptoms",
    needs="Two censuses, and the symptoms at both and at each date.",
    assumes="Shares of population follow shares of the symptoms as they did between the censuses.",
    reference="Janer and García de Colón (1958), method 3",
    options=(
        Option("base_intervals", "Fit this many intervals.", 1, minimum=1, maximum=50, whole=True),
    ),
)
CENSAL_RATIO = Method(
    name="censal_ratio",
    family="symptoms",
    needs="One census, and a symptom at it and at each date. Each symptom gives its own estimate.",
    assumes="An area keeps the number of persons that it had for each unit of the symptom.",
    reference="Janer and García de Colón (1958), method 6, for any symptom",
)
SYMPTOM_METHODS = (RATIO_CORRELATION, CENSAL_RATIO)
DEFAULT_SYMPTOM_METHODS = (RATIO_CORRELATION.name,)


@leaving_out_bad_areas
def estimate_by_symptoms(
    population: pd.DataFrame,
    symptoms: pd.DataFrame,
    dates: Iterable[DateLike],
    methods: Sequence[MethodSpec] = DEFAULT_SYMPTOM_METHODS,
    *,
    columns: Sequence[str] | None = None,
    lags: Mapping[str, float] | None = None,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
) -> Result:
    """Estimate each area by ratio-correlation, or by its censal ratio to a symptom.

    Returns the tables `population`, `parents`, `coefficients` and `fit`.
    """
    choices = choose_methods(methods, SYMPTOM_METHODS)
    launch = Launch.read(
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round
    )
    series = lagged(read_variables(symptoms, SYMPTOMS, columns, launch.tree, launch.notes), lags)
    fits, models = Fits(launch), []
    for choice in choices:
        if choice.method is RATIO_CORRELATION:
            models.append(_ratio_correlation(fits, series, choice.label, **choice.options))
        else:
            models += _censal_ratios(launch, series, choice.label)
    return fits.result(models)


def share_ratio(start: Floats, end: Floats, parent: Ints) -> Floats:
    """Each area's share of its parent at the end, over its share at the start.

    Shares are among the areas that have both figures, so that a missing one moves no other.
    """
    both = ~np.isnan(start + end)
    all_start, all_end = (group_sums(np.where(both, n, 0), parent)[parent] for n in (start, end))
    return divide(divide(end, all_end), divide(start, all_start))


def _ratio_correlation(
    fits: Fits, series: Mapping[str, Series], label: str, base_intervals: int
) -> Modelled:
    launch, parent = fits.launch, fits.launch.tree.parent_of_area
    censuses = launch.censuses(base_intervals + 1)
    known = np.stack([censuses.values, *(s.nearest(censuses.times) for s in series.values())])
    now = np.stack([symptom.between(launch.at) for symptom in series.values()])
    known, now = _positive(known), _positive(now)
    # An area that lacks one figure is left out of all shares, so that they stay comparable.
    known_in_full = np.where(np.isnan(known).any(axis=0), np.nan, known)
    now = np.where(np.isnan(now + known[1:, :, -1:]).any(axis=0), np.nan, now)

    observed, *ratios = (share_ratio(n[:, :-1], n[:, 1:], parent) for n in known_in_full)
    past = dict(zip(series, ratios, strict=True))
    needs = "two censuses, with people and every symptom above zero at both"
    usable = complete(observed, past, SYMPTOMS.name, needs)
    fit = fits.fit(observed[usable], select(past, usable), ratio_for_levels, method=label)

    current = {
        name: share_ratio(then[:, -1:], ahead, parent)
        for name, then, ahead in zip(series, known[1:], now, strict=True)
    }
    fits.warn_outside(fit.outside(current), label)
    values = launch.constant_share * fit.predict(current)
    needs = "every symptom above zero at the last census and at each date"
    return Modelled(label, values, SYMPTOMS.name, needs, shares_parent=True)


def _censal_ratios(launch: Launch, series: Mapping[str, Series], label: str) -> list[Modelled]:
    models = []
    for name, symptom in series.items():
        growth = divide(_positive(symptom.between(launch.at)), symptom.nearest(launch.time))
        own_label = label if len(series) == 1 else f"{label}:{name}"
        needs = f"{name} above zero at the last census and at each date"
        models.append(Modelled(own_label, launch.latest * growth, SYMPTOMS.name, needs))
    return models


def _positive(symptom: Floats) -> Floats:
    """A village that has lost its school has not lost all its people."""
    return np.where(symptom > 0, symptom, np.nan)
