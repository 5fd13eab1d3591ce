"""Fit the forecast's pooled model to panels of censuses and registers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.constraints import Constraints
from censal.errors import Fault, Faults, InputError
from censal.forecast.ages.levels import structure_terms
from censal.forecast.ages.schedules import of_both_sexes
from censal.forecast.bands.ages import age_terms, rest_of, size_term
from censal.forecast.bands.margins import parent_terms, room_of, share_misses
from censal.forecast.course import Forecaster
from censal.forecast.evidence.known import Evidence, in_single_years
from censal.forecast.evidence.reading import Tables, check_evidence, read_evidence
from censal.forecast.model import ForecastModel, shipped_model
from censal.forecast.totals.learning import USUAL_HORIZON, Past, Rehearsal, fit_signals
from censal.numerics.arrays import Floats, Mask, divide
from censal.tabular.notes import Notes
from censal.totals.intervals.spread import Misses, Spread, Terms, error_of, fit_spread
from censal.totals.pooled import PooledModel
from censal.totals.refit import HALF_WEIGHT_AREAS
from censal.vocabulary.age_lists import ages_from, can_regroup, inside

POOLED_PENALTIES = {"cohorts": 0.03, "registers": 0.02}
LAUNCHES = 4
# A launch from a first census teaches less, since few requests are like it.
WITHOUT_TREND = 0.3
# Errors are measured in these wider groups too, so that a band can be laid around any group.
WIDER_GROUPS = ages_from([0, 15, 30, 45, 65])


def fit_forecast_model(
    panels: Mapping[str, Tables], mortality: Floats | None = None, trend: PooledModel | None = None
) -> ForecastModel:
    """Learn from panels by name: each holds tables of evidence, as a forecast takes them.

    `mortality` comes from `fit_mortality`, and `trend` is a model of `auto`. Left out, they ship.
    """
    shipped = shipped_model()
    model = ForecastModel(
        tuple(sorted(panels)),
        {},
        shipped.mortality if mortality is None else mortality,
        {},
        trend or shipped.trend,
    )
    past = [_Panel.of(_read(panels[name]), model) for name in model.panels]
    rehearsals = [each for panel in past for each in panel.rehearsals]
    importance = np.array([share for panel in past for share in panel.importance])
    weights: dict[str, float] = {}
    for source, penalty in POOLED_PENALTIES.items():
        # Each source is fitted on top of those before it, on the panels that have it.
        has = np.array([source in each.draft.signals for each in rehearsals], dtype=bool)
        taught = [each for each, kept in zip(rehearsals, has, strict=True) if kept]
        names = {name for each in taught for name in each.draft.signals[source]}
        shares = (importance[has] / importance[has].sum()).tolist()
        weights |= fit_signals(taught, shares, weights, penalty, names)
    model = replace(model, weights=weights)

    misses: dict[str, list[Misses]] = {
        name: [] for name in ("share", "parent", "ages", "parent_ages")
    }
    for panel in past:
        for rehearsal, share in zip(panel.rehearsals, panel.importance, strict=True):
            for name, found in _misses(panel.evidence, rehearsal, model):
                if len(found.errors):
                    # The errors of a few parents tell less than those of many.
                    groups = len(panel.evidence.tree.groups)
                    weight = share * (groups / (groups + 3) if name == "parent" else 1)
                    scaled = found.importance * weight / found.importance.sum()
                    misses[name].append(replace(found, importance=scaled))
    if lacking := [name for name, found in misses.items() if not found]:
        message = "Give some panels of sibling areas that have two or more censuses by age."
        raise InputError(Fault("too_few_censuses", message, field="panels", value=lacking[0]))
    spreads = {name: fit_spread(Misses.joined(found)) for name, found in misses.items()}
    spreads["parent"] = _in_proportion_to_years(Misses.joined(misses["parent"]))
    return replace(model, spreads=spreads)


def _in_proportion_to_years(misses: Misses) -> Spread:
    """A parent errs by a wrong trend, which too few long horizons are there to show."""
    years = np.exp(misses.terms["horizon"])
    terms = misses.terms | {"horizon": np.zeros(len(years))}
    yearly = fit_spread(Misses(terms, misses.errors / years, misses.importance))
    return Spread({**yearly.weights, "horizon": 1.0}, yearly.multiples)


def fit_mortality(population: pd.DataFrame, life_expectancy: pd.DataFrame) -> Floats:
    """Regress countries' life expectancy (`area`, `date`, `life_expectancy`) on their pyramids."""
    counted = _read({"population": population}).by_age
    assert counted
    cube = counted.cube
    people = of_both_sexes(in_single_years(cube.values, cube.ages))
    terms = structure_terms(people, counted.row_times)
    known = life_expectancy.groupby(["area", life_expectancy["date"].str[:4].astype(int)])[
        "life_expectancy"
    ].mean()
    rows = pd.MultiIndex.from_arrays([cube.rows.areas, counted.row_times.astype(int)])
    outcomes = known.reindex(rows).to_numpy()
    kept = ~np.isnan(outcomes)
    return np.linalg.lstsq(terms[kept], outcomes[kept])[0].astype(float)


def _read(tables: Tables) -> Evidence:
    with Faults() as faults:
        checked = check_evidence(tables, faults)
    return read_evidence(checked, Notes())


@dataclass(frozen=True)
class _Panel:
    evidence: Evidence
    rehearsals: list[Rehearsal]
    importance: list[float]

    @classmethod
    def of(cls, evidence: Evidence, model: ForecastModel) -> "_Panel":
        """Registers are rehearsed as they stood at the launch, midway, and at the next census."""
        past = Past(evidence, model)
        rehearsals = past.rehearsals(evidence, 0, LAUNCHES)
        if evidence.registers:
            for years_ahead in (4, 30):
                rehearsals += past.rehearsals(evidence, years_ahead, LAUNCHES)
            rehearsals = [each for each in rehearsals if each.draft.evidence.registers]
        shares = np.array(
            [1 if e.draft.siblings.history.has_trend.any() else WITHOUT_TREND for e in rehearsals]
        )
        areas = len(evidence.tree.areas)
        size = 0.5 + 0.5 * areas / (areas + HALF_WEIGHT_AREAS)
        return cls(evidence, rehearsals, (size * shares / shares.sum()).tolist())


def _misses(
    whole: Evidence, rehearsal: Rehearsal, model: ForecastModel
) -> Iterator[tuple[str, Misses]]:
    yield "share", share_misses(rehearsal, model.weights)
    trial = rehearsal.trial
    draft = replace(rehearsal.draft, wanted=trial.at, model=model)
    tree, known = trial.known.tree, draft.evidence
    forecaster = Forecaster(draft, Past(known, model), trial.at)
    course = forecaster.course(Constraints(known.in_detail, trial.at, Notes()))
    years = (trial.at - known.launch)[None]
    projected = tree.sibling_totals(course.totals)
    observed, _ = trial.observed_totals(projected)
    errors = error_of(projected, observed - trial.newcomers, projected)
    terms = {**parent_terms(draft), "horizon": np.log(years)}
    yield "parent", _flat(terms, errors, projected > 0)
    if known.cells is None or len(trial.row) < course.totals.size:
        return

    cube = whole.in_detail.cube
    counted = cube.values[
        np.isin(whole.everyone.area, trial.areas) & (whole.everyone.row_times > known.launch)
    ]
    counted, years = counted.reshape(course.people.shape), years[..., None, None]
    for groups in (cube.ages, WIDER_GROUPS):
        if can_regroup(cube.ages, groups):
            own, true = (each @ inside(cube.ages, groups) for each in (course.people, counted))
            terms = {**age_terms(groups, trial.at - known.launch), "horizon": np.log(years)}
            sums, true_sums = tree.sibling_totals(own), tree.sibling_totals(true)
            yield "parent_ages", _of_parts(sums, true_sums, terms, np.ones(len(sums)))
            own = own * divide(true_sums, sums, 0)[tree.parent_of_area]
            terms["sibling_unrest"] = draft.siblings.terms["sibling_unrest"][:, None, None, None]
            yield "ages", _of_parts(own, true, terms, room_of(draft))


def _of_parts(projected: Floats, counted: Floats, terms: Terms, room: Floats) -> Misses:
    """The errors of (rows, dates, sexes, groups), had each row's total been right."""
    totals = counted.sum(axis=(2, 3))
    projected = projected * divide(totals, projected.sum(axis=(2, 3)), 0)[..., None, None]
    scale = room[:, None, None, None] * rest_of(projected, totals)
    errors = divide(error_of(projected, counted, projected), scale, 0)
    kept = (projected > 0) & (counted > 0) & (scale > 0.01)
    return _flat({**terms, "size": size_term(projected)}, errors, kept)


def _flat(terms: Terms, errors: Floats, kept: Mask) -> Misses:
    """Those that are `kept`, up to the longest horizon that is fitted."""
    kept = kept & (terms["horizon"] < np.log(USUAL_HORIZON))
    flat = {name: np.broadcast_to(values, errors.shape)[kept] for name, values in terms.items()}
    return Misses(flat, errors[kept], np.ones(np.count_nonzero(kept)))
