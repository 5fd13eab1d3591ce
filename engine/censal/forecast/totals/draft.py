"""One launch: the path of each area's total as each source of evidence is added."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.constraints.constraints import Constraints
from censal.forecast.ages.parents import Parents
from censal.forecast.evidence.known import Evidence
from censal.forecast.model import ForecastModel
from censal.forecast.totals.accounts import Accounts, between_censuses, natural_surprise
from censal.forecast.totals.age_signals import age_signals
from censal.forecast.totals.register_signals import LOWEST_LIKELY, Reading
from censal.forecast.totals.siblings import Siblings
from censal.forecast.totals.symptom_signals import housing_signal, symptom_signal
from censal.numerics.arrays import Floats, Ints, divide
from censal.numerics.series import Series
from censal.tabular.notes import Notes
from censal.totals.auto.learning import Weights
from censal.totals.auto.signals import Signals
from censal.totals.catalogue import DEFAULT_PARENT_METHOD, METHODS, PARENT_METHODS
from censal.totals.paths import with_model
from censal.totals.projector import Projector
from censal.vocabulary.methods import choose_method

# The yearly grid goes back this far, so that registers can be set beside the last census.
YEARS_BACK = 5
# The weight of a parent's trend beside its components, and the time constant of its fading.
TREND_PART, TREND_YEARS = 1 / 3, 10
# No panel has housing or symptoms, so their weights are assumed until a request's past moves them.
ASSUMED_WEIGHTS = {"housing": 0.7, "symptoms": 1.0}
_AUTO = choose_method("auto", METHODS, "methods")
_PARENT_METHOD = choose_method(DEFAULT_PARENT_METHOD, PARENT_METHODS, "parent_method")

Stages = dict[str, Floats]  # by source: (areas, times) once that source is in


@dataclass(frozen=True)
class Draft:
    """Figures are worked out on a yearly grid from the launch, and at the times `wanted` too."""

    evidence: Evidence
    wanted: Floats
    model: ForecastModel

    @cached_property
    def grid(self) -> Floats:
        evidence = self.evidence
        first = min(self.wanted[0], evidence.counted.censuses.last_time.min()) - evidence.launch
        last = max(self.wanted[-1] - evidence.launch, evidence.years_ahead, 1)
        first = min(np.floor(first + 1e-9), -YEARS_BACK)
        return evidence.launch + np.arange(first, np.ceil(last - 1e-9) + 1)

    @cached_property
    def times(self) -> Floats:
        """The grid gives way to a wanted time that differs from it by a rounding error only."""
        is_wanted = np.isin(self.grid.round(8), self.wanted.round(8))
        return np.union1d(self.wanted, self.grid[~is_wanted])

    def columns(self, times: Floats) -> Ints:
        """The positions in `times` of the grid, or of what is wanted."""
        return np.searchsorted(self.times, times - 1e-7)

    @cached_property
    def trend(self) -> Floats:
        """The projection of `auto`, with no controls."""
        free = Constraints(self.evidence.counted, self.times, Notes())
        return Projector(free, _PARENT_METHOD).project(with_model(_AUTO, self.model.trend)).values

    @cached_property
    def siblings(self) -> Siblings:
        return Siblings(self.evidence.counted, self.model.trend.weights, self.times)

    @cached_property
    def census_parents(self) -> Parents | None:
        if self.evidence.by_age is None:
            return None
        return Parents.of(self.evidence, self.times[-1], self.model.mortality)

    @cached_property
    def parents(self) -> Parents | None:
        return self.census_parents and self.census_parents.with_registers()

    @cached_property
    def readings(self) -> list[Reading]:
        registers = self.evidence.registers
        return [Reading(n, registers[n], self.siblings) for n in LOWEST_LIKELY if n in registers]

    @cached_property
    def accounts(self) -> Accounts | None:
        return Accounts.of(self.evidence, self.siblings)

    @cached_property
    def symptoms(self) -> dict[str, tuple[Floats, Floats]]:
        return {
            n: symptom_signal(each, self.siblings) for n, each in self.evidence.symptoms.items()
        }

    @cached_property
    def signals(self) -> dict[str, Signals]:
        """By source, in the order in which they are added."""
        evidence, signals = self.evidence, {}
        if evidence.by_age and self.census_parents:
            signals["cohorts"] = age_signals(evidence.by_age, self.census_parents, self.siblings)
        if self.symptoms:
            # Symptoms tell much the same story, so together they are believed only as one can be.
            odds = np.sum([trust / (1 - trust) for _, trust in self.symptoms.values()], axis=0)
            told = sum(signal / (1 - trust[:, None]) for signal, trust in self.symptoms.values())
            beside = 1 - np.max([each.trust for each in self.readings] or [0 * odds], axis=0)
            signals["symptoms"] = {"symptoms": told * (beside / (1 + odds))[:, None]}
        if evidence.registers:
            signals["registers"] = {
                n: s for each in self.readings for n, s in each.signals().items()
            }
        if evidence.housing:
            signals["housing"] = {"housing": housing_signal(evidence.housing, self.siblings)}
        return signals

    def stages(self, weights: Weights) -> Stages:
        """Each source moves the shares by its weighted signals, and may move parents' totals."""
        tree, people = self.evidence.tree, self.trend
        stages, launch = {"trend": people}, self.siblings.launch
        weights = {**ASSUMED_WEIGHTS, **weights}
        for source, signals in self.signals.items():
            change = sum(weights.get(name, 0) * signal for name, signal in signals.items())
            moved = people * np.exp(np.clip(change, -3, 3))
            totals = self._parent_totals(source, tree.sibling_totals(people))
            scale = divide(totals, tree.sibling_totals(moved), 1)[tree.parent_of_area]
            # Each area starts from its own census, whatever its siblings had gained by then.
            scale = divide(scale, self._at_own(scale, launch), 1)
            people = np.where(self.siblings.years > 0, moved * scale, people)
            if source == "registers":
                if accounts := self.accounts:
                    at_end = self._at_own(people, launch + accounts.known_for)[:, 0]
                    people = people * np.exp(accounts.pull(people, at_end))
                people = between_censuses(self.evidence, people, self.times)
            stages[source] = people
        return stages

    def _at_own(self, values: Floats, times: Floats) -> Floats:
        """From (areas, times), each area at a time of its own: (areas, 1)."""
        on_grid = values[:, self.columns(self.grid)]
        return Series(np.broadcast_to(self.grid, on_grid.shape), on_grid).interpolate(
            times[:, None]
        )

    def _parent_totals(self, source: str, totals: Floats) -> Floats:
        """What each parent's own areas add up to once a source is in: (parents, times)."""
        evidence = self.evidence
        parents = {"cohorts": self.census_parents, "registers": self.parents}.get(source)
        if parents:
            groups, years = evidence.tree.groups, (self.times - evidence.launch).clip(0)
            trend = evidence.tree.sibling_totals(self.trend)[groups]
            at_launch = trend[:, self.columns(np.array([evidence.launch]))]
            by_components = at_launch * parents.growth(self.times)
            # Two forecasts together err less than either, so the trend keeps a part at first.
            part = TREND_PART * divide(-TREND_YEARS * np.expm1(-years / TREND_YEARS), years, 1)
            part = part * (evidence.counted.sibling_series().counts[groups, None] > 1)
            totals[groups] = np.where(
                years > 0, trend**part * by_components ** (1 - part), totals[groups]
            )
        elif source == "registers":
            totals *= np.exp(natural_surprise(evidence, self.times))
        return totals
