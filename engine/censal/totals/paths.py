"""Run one method for all areas: give it its censuses, and find stand-ins where it has no curve."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from censal.numerics.arrays import Floats, Ints, Labels, Mask, divide
from censal.numerics.series import Series, take_columns
from censal.tabular.notes import Notes
from censal.totals.base import Base, Path
from censal.totals.catalogue import BASE_OPTIONS, METHODS, TotalsMethod
from censal.totals.pooled import PooledModel
from censal.vocabulary.methods import Choice, MethodSpec, choose_method

TotalsChoice = Choice[TotalsMethod]

# A curve has exploded once it passes 5 times the area's largest base census, and 5% a year more.
EXPLOSION_FACTOR, EXPLOSION_RATE = 5, 1.05
_LARGEST_RESULT = 1e15

_STAND_INS: tuple[MethodSpec, ...] = ("linear_exponential", "exponential", "constant")
_SHARE_STAND_INS: tuple[MethodSpec, ...] = (
    {"name": "linear_exponential", "on": "share"},
    "constant_share",
    "constant",
)
FALLBACKS = ("linear_exponential", "exponential", "constant_share", "constant")
_TREND_STAND_IN = FALLBACKS.index("linear_exponential")
_REASONS = ("too few censuses", "a count of zero", "no such curve", "a negative or runaway path")


@dataclass(frozen=True)
class Evidence:
    """All that a method may know. Only methods that need the parent's totals are given them."""

    censuses: Series
    parent: Ints
    parent_values: Floats | None = None  # (areas, censuses)
    parent_targets: Floats | None = None  # (areas, dates)
    growth_rates: Series | None = None


@dataclass(frozen=True)
class Fit:
    """The constants of one curve for each of some areas."""

    areas: Ints
    start: Floats
    end: Floats
    parameters: dict[str, Floats]
    fallback: int


@dataclass
class Paths:
    """A method's results for every area and date."""

    values: Floats
    fallback: NDArray[np.int8]  # a position in FALLBACKS, or -1
    reason: Ints  # by area: a position in _REASONS, or -1
    oscillates: Mask
    fits: list[Fit] = field(default_factory=list)

    def warn(self, notes: Notes, areas: Labels, label: str, code: str = "fallback") -> None:
        counts = np.bincount(self.reason[self.reason >= 0], minlength=len(_REASONS))
        reasons = "; ".join(f"{why}: {n:,}" for why, n in zip(_REASONS, counts, strict=True) if n)
        used = " or ".join(FALLBACKS[index] for index in np.unique(self.fallback) if index >= 0)
        stood_in = f"{label} cannot be used for these areas ({reasons}), so {used} stands in."
        swings = (
            f"The trend of these areas turned, so {label} swings up and down from one census "
            "interval to the next. Prefer another method for them."
        )
        notes.warn(areas[self.reason >= 0], code, stood_in, label)
        notes.warn(areas[self.oscillates], "oscillating_curve", swings, label)


def with_model(choice: TotalsChoice, model: PooledModel) -> TotalsChoice:
    """Hand `auto` the pooled model that it is to use."""
    if choice.method.name != "auto":
        return choice
    return replace(choice, options={**choice.options, "pooled_model": model})


def is_exact(choice: TotalsChoice) -> bool:
    """Whether the curve passes through the censuses, as one fitted by least squares does not."""
    return bool(choice.options.get("fit", "exact") == "exact")


def trace_paths(choice: TotalsChoice, evidence: Evidence, at: Floats) -> Paths:
    """Give every area a finite, non-negative value at each time in `at`, or in its row of it.

    A curve is replaced only at the dates where it fails, so that a figure does not depend on
    which others were asked for.
    """
    evidence = _within(evidence, choice.options.get("base_years"))
    size = len(evidence.parent)
    shape = (size, at.shape[-1])
    paths = Paths(
        np.zeros(shape), np.full(shape, -1, np.int8), np.full(size, -1), np.zeros(size, bool)
    )
    censuses_after = evidence.censuses.count_after(at)
    pending = np.ones(shape, dtype=bool)
    for fallback, candidate in _candidates(choice):
        stretches = censuses_after if is_exact(candidate) else np.zeros_like(censuses_after)
        for stretch in np.flatnonzero(np.bincount(stretches[pending])):
            if stretch == 0 and fallback == _TREND_STAND_IN and choice.method.holds_share:
                continue
            cells = pending & (stretches == stretch)
            dates = np.flatnonzero(cells.any(axis=0))
            cells = cells[:, dates]
            used = candidate
            if stretch > 0 and candidate.method.past:
                used = choose_method(candidate.method.past, METHODS, "methods")
            with np.errstate(all="ignore"):
                base = _base(used, evidence, int(stretch), at, dates)
                path, sound = _run(used, base)
            failed = (cells & ~sound).any(axis=1)
            cells &= sound
            _keep(paths, path, base, cells, dates, fallback)
            pending[:, dates] &= ~cells
            if fallback < 0 and failed.any():
                paths.reason[failed] = _diagnose(used, base, path)[failed]
        if not pending.any():
            break
    return paths


def _candidates(choice: TotalsChoice) -> Iterator[tuple[int, TotalsChoice]]:
    yield -1, choice
    for spec in _SHARE_STAND_INS if choice.method.needs_parent(choice.options) else _STAND_INS:
        stand_in = choose_method(spec, METHODS, "methods")
        yield FALLBACKS.index(stand_in.method.name), stand_in


def _within(evidence: Evidence, base_years: float | None) -> Evidence:
    if base_years is None:
        return evidence
    times, values = evidence.censuses.times, evidence.censuses.values
    kept = times[:, -1:] - times < base_years + 0.5
    censuses = Series(np.where(kept, times, np.nan), np.where(kept, values, np.nan))
    return replace(evidence, censuses=censuses)


def _base_columns(choice: TotalsChoice, censuses: Series, censuses_after: int) -> Ints:
    """Which censuses serve the dates that have this many after them; -1 pads a short history."""
    method, options = choice.method, choice.options
    last = censuses.width - 1
    first = (censuses.width - censuses.counts)[:, None]
    intervals = options.get("base_intervals", 1) if censuses_after == 0 else 1
    if method.whole_history or not is_exact(choice):
        size = censuses.width
    elif method.window:
        size = intervals + 1 if "base_intervals" in options else method.window
    else:
        size = method.censuses_needed(options)
    # Half of the censuses, rounded down, lie after the date, as far as the history allows.
    end = np.minimum(np.maximum(last - censuses_after + size // 2, first + size - 1), last)
    columns = (end.T + np.arange(1 - size, 1)[:, None]).T  # laid out as a Series is
    if size == 2 and intervals > 1:
        columns[:, :1] = np.minimum(np.maximum(last - intervals, first), last - 1)
    return np.where(columns < first, -1, columns)


def _base(choice: TotalsChoice, evidence: Evidence, stretch: int, at: Floats, dates: Ints) -> Base:
    columns = _base_columns(choice, evidence.censuses, stretch)
    censuses = evidence.censuses.take(columns)
    launch_year = censuses.times[:, -1:]
    values, parent_values, parent_targets = censuses.values, np.empty(0), np.empty(0)
    if choice.method.needs_parent(choice.options):
        assert evidence.parent_values is not None
        assert evidence.parent_targets is not None
        parent_values = take_columns(evidence.parent_values, columns)
        parent_targets = evidence.parent_targets[:, dates]
        if choice.method.takes_shares(choice.options):
            values = divide(values, parent_values)
    return Base(
        times=censuses.times - launch_year,
        values=values,
        years=at[..., dates] - launch_year,
        launch_year=launch_year,
        parent=evidence.parent,
        parent_values=parent_values,
        parent_targets=parent_targets,
        growth_rates=evidence.growth_rates,
    )


def _run(choice: TotalsChoice, base: Base) -> tuple[Path, Mask]:
    """Return the method's path in persons, and where it is sound."""
    method = choice.method
    options: dict[str, Any] = {k: v for k, v in choice.options.items() if k not in BASE_OPTIONS}
    path = method.kernel(base, **options)
    largest = np.fmax.reduce(base.values, axis=1, keepdims=True)
    # A line through a census of zero may miss it by a rounding error, on either side.
    values = np.where(np.abs(path.values) < 1e-13 * largest, 0, path.values)
    sound = (values >= 0) & (values < _LARGEST_RESULT)
    # A stated rate or bound is the analyst's own assumption, and is not second-guessed.
    if method.may_explode and options.get("rate") is None and options.get("upper") is None:
        limit = EXPLOSION_FACTOR * EXPLOSION_RATE ** np.abs(base.years)
        sound &= values <= largest * limit
        if method.censuses >= 3:
            sound &= values >= np.fmin.reduce(base.values, axis=1, keepdims=True) / limit
    if method.takes_shares(choice.options):
        sound &= values <= 1 + 1e-9
        values = values * base.parent_targets
    return replace(path, values=values), sound


def _keep(paths: Paths, path: Path, base: Base, cells: Mask, dates: Ints, fallback: int) -> None:
    paths.values[:, dates] = np.where(cells, path.values, paths.values[:, dates])
    paths.fallback[:, dates] = np.where(cells, fallback, paths.fallback[:, dates])
    served = cells.any(axis=1)
    paths.oscillates |= served & path.oscillates
    areas = np.flatnonzero(served)
    end = base.launch_year[areas, 0]
    start = end + np.fmin.reduce(base.times, axis=1)[areas]
    parameters = {name: values[areas, 0] for name, values in path.parameters.items()}
    paths.fits.append(Fit(areas, start, end, parameters, fallback))


def _diagnose(choice: TotalsChoice, base: Base, path: Path) -> Ints:
    """The position in _REASONS of what would explain each area's failure."""
    counted = ~np.isnan(base.times)
    too_few = counted.sum(axis=1) < choice.method.censuses_needed(choice.options)
    undefined = np.isnan(path.values).any(axis=1)
    has_zero = (counted & ~(base.values > 0)).any(axis=1)
    return np.select([too_few, undefined & has_zero, undefined], [0, 1, 2], 3)
