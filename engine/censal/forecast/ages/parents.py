"""Each group of sibling areas, taken together and projected by components a year at a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censal.cohort_ratios.censuses import census_at
from censal.cohort_ratios.cohorts import SHORTEST_HISTORY
from censal.cohorts.step import VitalRates, advance, nobody_moves
from censal.forecast.ages.levels import Levels, census_levels, on_lines
from censal.forecast.ages.schedules import expected_events, of_both_sexes, vital_rates
from censal.forecast.evidence.known import Evidence, in_single_years, main_times
from censal.forecast.totals.siblings import tempered
from censal.migration.paths import fading
from censal.migration.patterns import Pattern
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.totals.auto.signals import SHORTEST_INTERVAL
from censal.vocabulary.age_lists import add_up, ages_between, even_ages, position_in

_FADING = fading(np.zeros(0), half_life_years=30 * np.log(2))
# A past rate of net migration well over this counts for ever less, since booms seldom last.
BRISK_MIGRATION = 0.012
# The survival of those past this age may move life expectancy by up to so many years.
OLD_AGE, MOST_LONGER = 70, 5
# With all death rates e times as high, life is shorter by about this many years at 75.
YEARS_PER_LOG_RATE = 11
# A register's years before the last census by age that set the levels.
REGISTER_YEARS = 10
# A register is incomplete if it has less than this part of the events that the censuses imply.
# Those imply deaths only roughly.
COMPLETE = {"births": 0.88, "deaths": 0.65}
# Events that are added to both the registered and the expected, so that chance moves little.
_STEADYING_EVENTS = 50


@dataclass(frozen=True)
class Parents:
    """A row for each of the tree's `groups`. Ages are single years."""

    evidence: Evidence
    census_times: Floats
    pyramids: Floats  # (groups, census_times, sexes, ages)
    levels: Levels
    years: int  # to project
    has_deaths: Mask | bool = False  # whether a register sets its life expectancy

    @classmethod
    def of(cls, evidence: Evidence, until: float, mortality_weights: Floats) -> "Parents":
        """From the censuses alone."""
        counted, tree = evidence.by_age, evidence.tree
        assert counted is not None
        own, times = counted.censuses, _well_spaced(main_times(counted))
        people = evidence.by_cohort_ratios(times) if evidence.is_behind.any() else None
        if people is None:
            nearest = np.clip(times[:, None], own.first_time, own.last_time)
            people = np.stack([census_at(counted, each) for each in nearest], axis=1)
        totals = evidence.counted.censuses.interpolate(times)
        people *= divide(totals, people.sum(axis=(2, 3)), 0)[..., None, None]
        pyramids = of_both_sexes(tree.sibling_totals(people)[tree.groups])
        single = in_single_years(pyramids, counted.cube.ages)
        end = max(until, evidence.launch + evidence.years_ahead)
        years = int(np.ceil(end - times[-1])) + 1
        levels = census_levels(single, times, end + 2, mortality_weights)
        rough = cls(evidence, times, single, levels, years)
        if len(times) == 1:
            return rough
        longer = levels.life_expectancy + rough._longer_life()[:, None]
        return replace(rough, levels=replace(levels, life_expectancy=longer))

    @cached_property
    def of_area(self) -> Ints:
        """Each area's row."""
        tree = self.evidence.tree
        return np.searchsorted(tree.groups, tree.parent_of_area)

    @property
    def times(self) -> Floats:
        return self.census_times[-1] + np.arange(self.years + 1)

    @cached_property
    def people(self) -> Floats:
        """(groups, times, sexes, ages). Migration fades, at each age and in total."""
        people, path = self.pyramids[:, -1], [self.pyramids[:, -1]]
        by_age, level = self._past_migration
        ages = ages_between(range(people.shape[2] + 1))
        kept = _FADING.kept((self.times[:-1] + 0.5 - self.evidence.launch).clip(0))
        for year, rates in enumerate(self.levels.rates(self.times[:-1])):
            stayed = _closed(people, rates)
            moved = stayed * np.exp(by_age * kept[year])
            rest = divide(_totals(stayed) * np.exp(level * kept[year]), _totals(moved), 1) - 1
            movers = Pattern.of(by_age, moved, ages, "standard").standard
            people = (moved * (1 + movers * rest[:, None, None])).clip(0)
            path.append(people)
        return np.stack(path, axis=1)

    def at(self, times: Floats) -> Floats:
        """Before the last census by age, each age is interpolated between the censuses."""
        known = np.concatenate([self.pyramids[:, :-1], self.people], axis=1)
        return on_lines(known, np.append(self.census_times[:-1], self.times), times)

    def split(self, cells: Floats, time: float) -> Floats:
        """Areas' groups in single years, as their parent's are, which follow its cohorts."""
        assert self.evidence.by_age
        ages, people = self.evidence.by_age.cube.ages, self.at(np.array([time]))[:, 0] + 1e-9
        single = even_ages(1, ages[-1].start)
        wider = position_in(ages, single)
        shares = people / add_up(people, single, ages)[..., wider]
        return of_both_sexes(cells)[..., wider] * shares[self.of_area]

    def growth(self, times: Floats) -> Floats:
        """Each total over what it was at the last census."""
        sizes = on_lines(
            self.people.sum(axis=(2, 3)), self.times, np.append(self.evidence.launch, times)
        )
        return divide(sizes[:, 1:], sizes[:, :1], 1)

    def with_registers(self) -> "Parents":
        """The same, at the levels of fertility and mortality that the registers show."""
        if not self.evidence.registers.keys() & COMPLETE.keys():
            return self
        start, end = self.census_times[-1], self.evidence.launch + self.evidence.years_ahead
        middles = np.arange(start - REGISTER_YEARS, end - 0.49) + 0.5
        ratios = {name: self._registered_over_expected(name, middles) for name in COMPLETE}
        levels = self.levels
        tfr = levels.tfr_at(middles) * ratios["births"]
        life_expectancy = levels.life_expectancy_at(middles).mean(axis=2)
        life_expectancy -= self.years_per_log_deaths[:, None] * np.log(ratios["deaths"])
        # The censuses' own levels stay for the times of which no register speaks.
        spoken = np.where(np.isnan(tfr), np.nan, middles)
        first, last = (f.reduce(spoken, axis=1, keepdims=True) for f in (np.fmin, np.fmax))
        is_registered = (levels.times >= first - 1) & (levels.times <= last + 1)
        has_deaths = ~np.isnan(life_expectancy).all(axis=1, keepdims=True)
        guessed = np.where(has_deaths, np.nan, levels.life_expectancy)
        known = replace(
            levels,
            times=np.append(levels.times - 1e-6, middles),
            tfr=np.hstack([np.where(is_registered, np.nan, levels.tfr), tfr.clip(0.6, 9)]),
            life_expectancy=np.hstack([guessed, life_expectancy.clip(30, 90)]),
        )
        return replace(self, levels=known, has_deaths=has_deaths[:, 0])

    @cached_property
    def years_per_log_deaths(self) -> Floats:
        """How much shorter life is where each parent's people have e times as many deaths."""
        levels, now = self.levels, self.census_times[-1:]
        usual, fertility = levels.life_expectancy_at(now)[:, 0], levels.tfr_at(now) * levels.pattern
        more, fewer = (
            expected_events(self.pyramids[:, -1] + 1e-9, vital_rates(usual + years, fertility))[1]
            for years in (-2, 2)
        )
        return 4 / np.log(more / fewer)

    def _registered_over_expected(self, name: str, middles: Floats) -> Floats:
        """(groups, middles), with an incomplete register made up to the censuses' level."""
        tree, counted = self.evidence.tree, self.evidence.counted
        if (register := self.evidence.registers.get(name)) is None:
            return np.full((len(self.pyramids), len(middles)), np.nan)
        at = np.append(middles - 0.5, middles[-1] + 0.5)
        events, years = register.between(at)
        sizes = counted.latest[:, None] + 1e-9
        events, years, sizes = (
            tree.sibling_totals(each)[tree.groups] for each in (events, years * sizes, sizes)
        )
        registered = np.where(years > 0.45 * sizes, divide(events * sizes, years), np.nan)

        people, rates = self.at(at[:-1]).swapaxes(0, 1), self.levels.rates(at[:-1])
        which = list(COMPLETE).index(name)
        expected = np.column_stack(
            [expected_events(*each)[which] for each in zip(people, rates, strict=True)]
        )
        # Pyramids are held before the first census by age, and projected after the last.
        censuses = counted.sibling_series().of_rows(tree.groups)
        past = np.minimum(at[:-1], self.evidence.launch)
        expected *= divide(censuses.interpolate(past), self.at(past).sum(axis=(2, 3)), 1)

        is_known = ~np.isnan(registered)
        is_check = is_known & (np.abs(middles - self.census_times[-1] + 2.5) < 2.5)
        is_check |= is_known & (is_known.cumsum(axis=1) <= 3) & ~is_check.any(axis=1, keepdims=True)
        sums = (
            np.where(is_check, each, 0).sum(axis=1) + _STEADYING_EVENTS
            for each in (registered, expected)
        )
        coverage = np.divide(*sums)[:, None]
        made_up = registered / np.where((coverage < COMPLETE[name]) | (coverage > 2), coverage, 1)
        return ((made_up + _STEADYING_EVENTS) / (expected + _STEADYING_EVENTS)).clip(0.3, 3)

    @cached_property
    def _past_migration(self) -> tuple[Floats, Floats]:
        """Yearly rates by sex and age, and in total: what births and deaths leave unexplained."""
        latest, now = self.pyramids[:, -1], self.census_times[-1]
        (rates,) = self.levels.rates(np.array([now - 0.5]))
        natural = _log_ratio(_totals(_closed(latest, rates)), _totals(latest))
        by_age, times = np.zeros_like(latest), _well_spaced(main_times(self.evidence.everyone))[-2:]
        if len(self.census_times) > 1:
            by_age, earlier = self._residual_rates()
            # Natural increase at the middle of the last interval between any two censuses.
            middle = self.census_times[-2:].mean()
            natural += (earlier - natural) * np.clip((now - times.mean()) / (now - middle), 0, 1)
        if len(times) == 1:
            return by_age, np.zeros(len(latest))
        tree = self.evidence.tree
        totals = tree.sibling_totals(self.evidence.counted.censuses.interpolate(times))[tree.groups]
        growth = _log_ratio(totals[:, 1], totals[:, 0]) / np.diff(times)
        counts = self.evidence.counted.sibling_series().counts[tree.groups]
        level = tempered(growth - natural, BRISK_MIGRATION)
        return by_age, np.where(counts > 1, level, 0)

    @cached_property
    def _last_interval(self) -> tuple[float, list[VitalRates]]:
        span = np.diff(self.census_times[-2:]).item()
        return span, self.levels.rates(self.census_times[-2] + np.arange(np.ceil(span)))

    def _carried(self, migration: Floats | float) -> Floats:
        """The last pyramid but one, carried to the date of the last at these yearly rates."""
        span, yearly = self._last_interval
        before = people = self.pyramids[:, -2]
        for rates in yearly:
            before, people = people, _closed(people, rates) * np.exp(migration)
        return people + (before - people) * (len(yearly) - span)

    def _longer_life(self) -> Floats:
        """The years of life expectancy to add, by how the old survived between two censuses.

        They also move, and overstate their ages, so the answer is only partly believed.
        """
        span, ages = self._last_interval[0], self.pyramids.shape[3]
        old = min(OLD_AGE, ages - 1)
        at_start = self.pyramids[:, -2].sum(axis=1) @ (np.arange(ages) + 1 - old + span).clip(0, 1)
        expected, counted = (
            _totals(each[..., old:]) for each in (self._carried(0), self.pyramids[:, -1])
        )
        hazards = [_log_ratio(at_start, each).clip(1e-3) for each in (expected, counted)]
        longer = YEARS_PER_LOG_RATE * np.log(hazards[0] / hazards[1])
        return MOST_LONGER * np.tanh(longer / MOST_LONGER) * counted / (counted + 500)

    def _residual_rates(self) -> tuple[Floats, Floats]:
        """Smooth rates by age that carry the last pyramid but one to the last; and the rate of
        natural increase between the two."""
        first, last = self.pyramids[:, -2], self.pyramids[:, -1]
        span, carried = self._last_interval[0], self._carried
        fives = np.arange(0, last.shape[2], 5)
        to_rates = _rates_from_ratios(fives, last.shape[2], span)
        by_age = np.zeros_like(last)
        natural = _log_ratio(_totals(carried(by_age)), _totals(first)) / span
        for _ in range(2):
            counted, expected = (
                np.add.reduceat(e, fives, axis=2) + 30 for e in (last, carried(by_age))
            )
            by_age = (by_age + np.log(counted / expected) @ to_rates).clip(-0.15, 0.15)
        return by_age, natural


def _rates_from_ratios(fives: Ints, ages: int, span: float) -> Floats:
    """The smoothest yearly rates whose sum, over the ages that each five-year group has passed in
    `span` years, is near to the log of its ratio: (groups, ages)."""
    age = np.arange(ages)
    passed = (span - (age[:, None] - age)).clip(0, 1) * (age <= age[:, None])
    # Most of the open group were in it for much of the time.
    passed[-1] /= 2
    passed[-1, -1] += span / 2
    exposure = np.add.reduceat(passed, fives) / np.diff(fives, append=ages)[:, None]
    steps = np.diff(np.eye(ages), axis=0)
    normal = exposure.T @ exposure + span * steps.T @ steps
    return np.linalg.solve(normal, exposure.T).T.astype(float)


def _well_spaced(times: Floats) -> Floats:
    """The last few of some census times, some years apart; or the first and last, if they are."""
    kept = [times[-1]]
    for time in times[::-1]:
        if kept[-1] - time >= SHORTEST_INTERVAL and len(kept) < 4:
            kept.append(time)
    if len(kept) == 1 and times[-1] - times[0] >= SHORTEST_HISTORY:
        kept.append(times[0])
    return np.array(kept[::-1])


def _closed(people: Floats, rates: VitalRates) -> Floats:
    return advance(people[None], rates, nobody_moves, nobody_moves, False).people[0]


def _totals(people: Floats) -> Floats:
    return people.sum(axis=(1, 2))


def _log_ratio(later: Floats, earlier: Floats) -> Floats:
    return np.log((later + 1) / (earlier + 1))
