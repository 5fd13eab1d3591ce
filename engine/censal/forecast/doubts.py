"""What looks wrong in the evidence, and what of it could not be used."""

import numpy as np

from censal.forecast.course import Forecaster
from censal.forecast.totals.draft import Draft
from censal.forecast.totals.register_signals import USUAL_DRIFT
from censal.forecast.totals.symptom_signals import has_plans
from censal.totals.intervals.bands import warn_if_pooled

# A census disagrees with the registers by at least this, in logarithms, and this many deviations.
DISAGREEMENT, DEVIATIONS = 0.2, 2.5
# Accounts miss a census if they are off by this part of the people a year, and by as many persons.
MISSED_RATE, MISSED_PERSONS = 0.005, 10


def warn_of_evidence(forecaster: Forecaster, has_bands: bool) -> None:
    draft, notes = forecaster.draft, forecaster.draft.notes
    areas = draft.evidence.tree.areas
    _warn_of_censuses(draft)
    for reading in draft.readings:
        message = (
            f"The {reading.name} of these areas step up or down beside their siblings', as when a "
            "register or a boundary changes. They are followed the less for it."
        )
        notes.warn(areas[reading.step > 0], "register_break", message)
    _warn_of_unused(draft)
    if has_bands:
        warn_if_pooled(forecaster.share_spread[1], notes)


def _warn_of_censuses(draft: Draft) -> None:
    """The registers must all disagree with the census, and on the same side."""
    counted, sides = draft.evidence.counted, []
    for reading in draft.readings:
        gap, variance = reading.disagreement
        least = np.maximum(DISAGREEMENT, DEVIATIONS * np.sqrt(variance + USUAL_DRIFT**2))
        centred = draft.siblings.centred(gap)
        sides.append(np.where(np.abs(centred) > least, np.sign(centred), 0))
    is_doubtful = (
        np.abs(np.sum(sides, axis=0)) == len(sides)
        if sides
        else np.zeros(len(counted.latest), bool)
    )
    if draft.accounts and len(draft.evidence.registers) == 3:
        missed = np.abs(draft.accounts.missed)
        is_doubtful |= (missed > MISSED_RATE) & (missed * counted.latest > MISSED_PERSONS)
    message = (
        "Between their last two censuses these areas changed far more, or less, than their "
        "registers show. Check both censuses, and whether the boundaries changed."
    )
    draft.notes.warn(counted.tree.areas[is_doubtful], "census_disagrees", message)


def _warn_of_unused(draft: Draft) -> None:
    evidence, notes = draft.evidence, draft.notes
    needs = "a figure near the last census, a later one, and sibling areas to compare"
    for name, (_, trust) in draft.symptoms.items():
        message = f"The symptom {name!r} tells nothing of these areas. It needs {needs}."
        is_alone = draft.siblings.count == 1
        notes.warn(evidence.tree.areas[(trust == 0) | is_alone], "evidence_unused", message)
    if evidence.housing:
        is_idle = (evidence.housing.counts > 0) & ~has_plans(evidence.housing, draft.siblings)
        message = f"The housing of these areas was not used. It needs {needs}."
        notes.warn(evidence.tree.areas[is_idle], "evidence_unused", message)
    if draft.accounts:
        message = (
            "The net migration of these areas was not used. It must run on from the last census, "
            "and come with births and deaths or go back to the census before."
        )
        is_idle = (draft.accounts.trust == 0) & (evidence.registers["net_migration"].end > -np.inf)
        notes.warn(evidence.tree.areas[is_idle], "evidence_unused", message)
