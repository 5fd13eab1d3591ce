"""Each area's births and deaths in each year, and the levels of fertility and mortality in them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.forecast.ages.parents import COMPLETE, Parents
from censal.forecast.ages.schedules import (
    children_per_tfr,
    expected_events,
    yearly_rates,
)
from censal.forecast.evidence.faults import without_crises
from censal.forecast.evidence.known import Evidence
from censal.forecast.evidence.registers import Register
from censal.forecast.totals.siblings import over_siblings
from censal.numerics.arrays import Floats, Mask, divide

# An area's rates are set by this many of its register's last years.
RECENT_YEARS = 5
# Events added to both the registered and the expected: an area with few keeps near its parent.
STEADYING_EVENTS = 40
# An area's difference from its parent's rates fades with this time constant.
CONVERGENCE_YEARS = 50
# An area's register is incomplete under this part of the expected events, beyond chance.
AREA_COMPLETE = {"births": 0.65, "deaths": 0.5}
# All of a parent's registers are, if their median is under this part.
MEDIAN_COMPLETE = {"births": 0.8, "deaths": 0.65}
# A register is in doubt with this many times the events that ages imply, or that size alone does.
EXCESS, CRUDE_EXCESS = 1.75, 2.5


@dataclass(frozen=True)
class Vitals:
    """Arrays are (areas, years of the grid), with NaN where nothing tells of them."""

    grid: Floats
    modelled: dict[str, Floats]  # births and deaths
    registers: dict[str, Register]  # made up where they are incomplete
    tfr: Floats
    life_expectancy: Floats  # by sex too

    def between(self, name: str, edges: Floats, scale: Floats | float) -> Floats:
        """In each period: the events as registered, and elsewhere as modelled times `scale`."""
        register, grid = self.registers.get(name), self.grid
        cuts = np.unique(np.concatenate([grid, edges, register.edges if register else []]))
        cuts = cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]
        middles, years = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
        registered = np.zeros((len(self.tfr), len(years)))
        if register:
            registered, covered = register.between(cuts)
            years = np.where(years - covered > 1e-7, years - covered, 0)
        year = (np.searchsorted(grid, middles) - 1).clip(0, len(grid) - 2)
        modelled = np.where(years > 0, self.modelled[name][:, year] * years, 0)
        first = np.searchsorted(cuts, edges[:-1])
        return np.add.reduceat(registered, first, 1) + scale * np.add.reduceat(modelled, first, 1)


def crude_vitals(evidence: Evidence, totals: Floats, grid: Floats) -> Vitals:
    """Without ages, an area keeps the crude rates of its register's last years."""
    people, tree = (totals[:, :-1] + totals[:, 1:]) / 2, evidence.tree
    unknown = np.full((*people.shape, 2), np.nan)
    modelled = dict.fromkeys(AREA_COMPLETE, unknown[..., 0])
    for name in sorted(modelled.keys() & evidence.registers.keys()):
        register = without_crises(evidence.registers[name], name, tree)
        registered, exposed = _recent(register, people, grid)
        of_all = divide(registered.sum(keepdims=True), exposed.sum(keepdims=True))
        of_parent = divide(tree.with_siblings(registered), tree.with_siblings(exposed))
        usual = np.where(np.isnan(of_parent), of_all, of_parent)
        ratio = (registered + STEADYING_EVENTS) / (exposed * usual + STEADYING_EVENTS)
        _warn_of_excess(ratio > CRUDE_EXCESS, name, evidence)
        message = f"These areas registered under a third of the {name} of siblings of their size."
        evidence.notes.warn(tree.areas[ratio < 1 / 3], "register_disagrees", message)
        modelled[name] = (usual * ratio)[:, None] * people
    return Vitals(grid, modelled, evidence.registers, unknown[..., 0], unknown)


def vitals_by_age(parents: Parents, cells: Floats, grid: Floats) -> Vitals:
    """The parent's rates, times the area's own difference from them. `cells` are on the grid."""
    evidence, levels, group = parents.evidence, parents.levels, parents.of_area
    tree, middles, registers = evidence.tree, grid[:-1] + 0.5, dict(evidence.registers)
    at_parents_rates = np.empty((2, len(cells), len(middles)))
    for year, rates in enumerate(levels.rates(grid[:-1])):
        own = yearly_rates(rates.survival[0, group], rates.fertility[0, group])
        people = parents.split(cells[:, year], grid[year])
        at_parents_rates[:, :, year] = expected_events(people, own)

    by_census = {"births": _children_ratio(parents, cells, grid), "deaths": np.ones(len(cells))}
    modelled, ratios = {}, {}
    for (name, ratio), expected in zip(by_census.items(), at_parents_rates, strict=True):
        known_until = np.full(len(ratio), evidence.launch)
        if register := registers.get(name):
            recent = _recent(register, expected * ratio[:, None], grid)
            own_ratio, coverage = _coverage(name, *recent, evidence)
            registers[name] = replace(register, events=register.events / coverage[:, None])
            ratio = ratio * (own_ratio / coverage).clip(0.3, 3)
            known_until = np.maximum(register.end, known_until)
        years = (middles - known_until[:, None]).clip(0)
        faded = ratio[:, None] ** np.exp(-years / CONVERGENCE_YEARS)
        # What one area has over its parent's rates, the others have under them.
        faded *= divide(tree.with_siblings(expected), tree.with_siblings(expected * faded), 1)
        modelled[name], ratios[name] = expected * faded, faded
    tfr = levels.tfr_at(middles)[group] * ratios["births"]
    shorter = parents.years_per_log_deaths[group, None] * np.log(ratios["deaths"])
    life_expectancy = levels.life_expectancy_at(middles)[group] - shorter[..., None]
    return Vitals(grid, modelled, registers, tfr, life_expectancy)


def _children_ratio(parents: Parents, cells: Floats, grid: Floats) -> Floats:
    """The children under 10 over those that the area's women would have at parent's rates."""
    year = int(np.abs(grid[:-1] - parents.census_times[-1]).argmin())
    levels, group = parents.levels, parents.of_area
    people = parents.split(cells[:, year], grid[year])
    life_expectancy = levels.life_expectancy_at(grid[[year]] + 0.5)[group, 0]
    expected = children_per_tfr(people, life_expectancy, levels.pattern[group]).sum(axis=1)
    children = people[..., :10].sum(axis=(1, 2))
    return over_siblings(parents.evidence.tree, children, expected, STEADYING_EVENTS)


def _coverage(
    name: str, registered: Floats, expected: Floats, evidence: Evidence
) -> tuple[Floats, Floats]:
    """Each area's events over those expected; and the part that its register holds, or 1."""
    tree = evidence.tree
    shares = pd.Series(divide(registered, expected)).where(expected >= STEADYING_EVENTS)
    of_parent = shares.groupby(tree.parent_of_area).transform("median").to_numpy()
    in_all = divide(tree.with_siblings(registered), tree.with_siblings(expected), 1)
    # A register that was made up for the parent is made up for its areas too.
    is_short = (of_parent < MEDIAN_COMPLETE[name]) | (
        np.maximum(of_parent, in_all) < COMPLETE[name]
    )
    of_parent = np.where(is_short, of_parent, 1)
    own = (registered + STEADYING_EVENTS * of_parent) / (expected + STEADYING_EVENTS)
    coverage = np.where(own < AREA_COMPLETE[name] * of_parent, own, of_parent).clip(0.01)
    message = (
        f"These areas registered far fewer {name} than their people by age imply. "
        "`components` has them made up to that level."
    )
    evidence.notes.warn(tree.areas[(coverage < 1) & (expected > 0)], "register_incomplete", message)
    _warn_of_excess(own > EXCESS, name, evidence)
    return own, coverage


def _warn_of_excess(is_over: Mask, name: str, evidence: Evidence) -> None:
    message = (
        f"These areas registered far more {name} than their people imply. Check that the table "
        "is by place of residence, and has no subtotals."
    )
    evidence.notes.warn(evidence.tree.areas[is_over], "register_disagrees", message)


def _recent(register: Register, expected: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Each area's registered and `expected` events (areas, years) in its last registered years."""
    events, years = register.between(grid)
    is_recent = grid[1:] > register.end[:, None] - RECENT_YEARS + 0.5
    return (events * is_recent).sum(axis=1), (expected * years * is_recent).sum(axis=1)
