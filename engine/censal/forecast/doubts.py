"""What looks wrong in the evidence, and what of it could not be used."""

import numpy as np

from censal.forecast.bands.margins import parent_terms
from censal.forecast.course import Forecaster
from censal.forecast.totals.age_signals import young_women
from censal.forecast.totals.draft import Draft
from censal.forecast.totals.register_signals import USUAL_DRIFT
from censal.forecast.totals.siblings import over_siblings
from censal.forecast.totals.symptom_signals import has_plans
from censal.numerics.arrays import Mask
from censal.totals.intervals.bands import warn_if_pooled
from censal.vocabulary.age_lists import starts

# A census disagrees with the registers by at least this, in logarithms, and this many deviations.
DISAGREEMENT, DEVIATIONS = 0.2, 2.5
# Accounts miss a census if they are off by this part of the people a year, and by as many persons.
MISSED_RATE, MISSED_PERSONS = 0.005, 10
# Siblings seldom change together by this part within half a year.
RIVAL_COUNTS = 0.02
# An area may have a college with this many times its siblings' share of people of 20-24, or a
# prison with this many times their sex ratio, if it has enough young adults to rule out chance.
STUDENTS, LOPSIDED, YOUNG_ADULTS = 1.6, 1.5, 500
# Dwellings that grow this much more than the trend, in logarithms, are a new town.
NEW_TOWN = 1
# Most deaths fall in an open group that starts under this age.
OLDEST_NEEDED = 75


def warn_of_evidence(draft: Draft, has_derived_mortality: Mask) -> None:
    notes, areas = draft.evidence.notes, draft.evidence.tree.areas
    draft.evidence.warn_of_faults()
    _warn_of_censuses(draft)
    _warn_of_rival_counts(draft)
    for reading in draft.readings:
        message = (
            f"The {reading.name} of these areas step up or down beside their siblings', as when a "
            "register or a boundary changes. They are followed the less for it."
        )
        notes.warn(areas[reading.step > 0], "register_break", message)
    _warn_of_unused(draft)
    if parents := draft.parents:
        has_deaths = np.broadcast_to(parents.has_deaths, len(parents.pyramids))[parents.of_area]
        message = (
            "Without registered deaths, the life expectancy of these areas is a guess from their "
            "ages, and may be five years off. Give `deaths` or `mortality` if you have them."
        )
        notes.warn(areas[has_derived_mortality & ~has_deaths], "mortality_assumed", message)
        _warn_of_ages(draft)


def warn_of_bands(forecaster: Forecaster, level: float, is_controlled: bool) -> None:
    notes, model = forecaster.draft.evidence.notes, forecaster.draft.model
    warn_if_pooled(forecaster.share_spread[1], notes)
    for each in forecaster.rehearsals[: not is_controlled]:
        draft, tree = each.draft, each.trial.known.tree
        *_, people = draft.stages(model.weights).values()
        years = each.trial.at[-1:] - draft.evidence.launch
        margin = model.spreads["parent"].margin(parent_terms(draft), years, level)[:, 0]
        ratio = each.parents_missed(people)[:, -1]
        is_missed = (ratio > 0) & (np.abs(np.log(ratio + 1e-9)) > margin)
        if draft.siblings.history.has_trend.any() and is_missed[tree.groups].mean() > 0.5:
            message = (
                "Forecast from their census before last, these parents' totals ended outside "
                "their bands. All their areas share such an error. Give `controls` if you can."
            )
            notes.warn(tree.parents[is_missed], "parents_missed", message)


def _warn_of_ages(draft: Draft) -> None:
    evidence, counted = draft.evidence, draft.evidence.by_age
    assert counted
    tree, people, age = counted.tree, counted.latest_cells.sum(axis=1), starts(counted.cube.ages)
    students, young = (people[:, (age >= 20) & (age < end)].sum(axis=1) for end in (25, 40))
    stands_out = over_siblings(tree, students, counted.latest, 30) > STUDENTS
    stands_out |= np.abs(young_women(counted)) > np.log(LOPSIDED)
    message = (
        "These areas have far more people of 20-24, or young adults of one sex, than their "
        "siblings. If they have a college, a prison or barracks, give `institutions`."
    )
    suspects = tree.areas[stands_out & (young > YOUNG_ADULTS)]
    evidence.notes.warn(suspects, "possible_institution", message)
    if age[-1] < OLDEST_NEEDED:
        message = (
            f"The open age group starts under {OLDEST_NEEDED}, so life expectancy may be years "
            "off, even with registered deaths."
        )
        evidence.notes.say("mortality_assumed", message)
    if counted.censuses.counts.max() == 1:
        message = (
            "These areas were counted by age over a year before the others, and their ages were "
            "held until then. Forecast them apart."
        )
        evidence.notes.warn(tree.areas[evidence.is_behind], "stale_areas", message)


def _warn_of_censuses(draft: Draft) -> None:
    """The registers must all disagree with the census, and on the same side."""
    counted, sides = draft.evidence.counted, []
    for reading in draft.readings:
        gap, variance = reading.disagreement
        least = np.maximum(DISAGREEMENT, DEVIATIONS * np.sqrt(variance + USUAL_DRIFT**2))
        centred = draft.siblings.centred(gap)
        sides.append(np.where(np.abs(centred) > least, np.sign(centred), 0))
    is_doubtful = np.abs(sum(sides, np.zeros(len(counted.latest)))) == max(len(sides), 1)
    if draft.accounts and len(draft.evidence.registers) == 3:
        missed = np.abs(draft.accounts.missed)
        is_doubtful |= (missed > MISSED_RATE) & (missed * counted.latest > MISSED_PERSONS)
    message = (
        "Between their last two censuses these areas changed far more, or less, than their "
        "registers show. Check both censuses, and whether the boundaries changed."
    )
    draft.evidence.notes.warn(counted.tree.areas[is_doubtful], "census_disagrees", message)


def _warn_of_rival_counts(draft: Draft) -> None:
    """A census and an estimate of the same year may be of two series that were never reconciled."""
    counted = draft.evidence.everyone
    tree, censuses = counted.tree, counted.censuses
    if censuses.width > 1:
        are_close = np.diff(censuses.times[:, -2:]) < 0.5
        before, last = tree.with_siblings(np.where(are_close, censuses.values[:, -2:], 0)).T
        message = (
            "The last two counts of these areas are under half a year apart, yet differ in all by "
            f"over {RIVAL_COUNTS:.0%}. The forecast starts from the later. Keep the one you trust."
        )
        differ = are_close[:, 0] & (np.abs(last - before) > RIVAL_COUNTS * before)
        draft.evidence.notes.warn(tree.areas[differ], "rival_counts", message)


def _warn_of_unused(draft: Draft) -> None:
    evidence, notes = draft.evidence, draft.evidence.notes
    needs = "a figure near the last census, a later one, and sibling areas to compare"
    for name, (_, trust) in draft.symptoms.items():
        message = f"The symptom {name!r} tells nothing of these areas. It needs {needs}."
        is_alone = draft.siblings.count == 1
        notes.warn(evidence.tree.areas[(trust == 0) | is_alone], "evidence_unused", message)
    if evidence.housing:
        is_idle = (evidence.housing.counts > 0) & ~has_plans(evidence.housing, draft.siblings)
        message = f"The housing of these areas was not used. It needs {needs}."
        notes.warn(evidence.tree.areas[is_idle], "evidence_unused", message)
        message = (
            "The dwellings of these areas grow too much to be followed in full. For a new town, "
            "give its people in `adjustments`."
        )
        is_new = draft.signals["housing"]["housing"].max(axis=1) > NEW_TOWN
        notes.warn(evidence.tree.areas[is_new], "evidence_unused", message)
    if draft.accounts:
        message = (
            "The net migration of these areas was not used. It must run on from the last census, "
            "and come with births and deaths or go back to the census before."
        )
        is_idle = (draft.accounts.trust == 0) & (evidence.registers["net_migration"].end > -np.inf)
        notes.warn(evidence.tree.areas[is_idle], "evidence_unused", message)
