"""Carry a population forward with its registers (Janer and García de Colón 1958, method 8)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.parts import round_parts
from censal.constraints.rounding import round_areas
from censal.errors import Fault, Faults, InputError
from censal.estimates import tables
from censal.estimates.cells import Cells, read_counts, require_all_ages
from censal.estimates.chain import SIGNS, Chain, carry_forward
from censal.estimates.closure import close, spread_error
from censal.estimates.events import corrected
from censal.estimates.lexis import infant_power
from censal.estimates.registers import Register, Registers
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.results import Result
from censal.structural.launch import Launch
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH
from censal.tabular.frames import grid_frame
from censal.tabular.labels import categories, coded
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike, check_dates, decimal_years, parse_date

DEFAULT_SEPARATION_FACTOR = 0.8
MAX_YEARS = 100

_LABEL = "components"
_FALLBACKS = ("held_at_zero", "pooled_rates", "missing_as_zero", "closure_geometric", "not_closed")


def estimate_by_components(
    population: pd.DataFrame,
    births: pd.DataFrame,
    deaths: pd.DataFrame,
    date: DateLike | None = None,
    *,
    migration: pd.DataFrame | None = None,
    next_census: pd.DataFrame | None = None,
    step_months: int = 12,
    separation_factor: float = DEFAULT_SEPARATION_FACTOR,
    birth_completeness: float = 1,
    death_completeness: float = 1,
    sex_ratio_at_birth: float = DEFAULT_SEX_RATIO_AT_BIRTH,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    round: bool = False,
) -> Result:
    """Estimate the population at `date`, and at every `step_months` before it.

    Returns the tables `population`, `parents` and `components`. With `next_census`, the estimate
    runs on to that census, and `closure` and `intercensal` are added.
    """
    with Faults() as faults:
        base = check_table(population, tables.BASE_POPULATION, faults)
        births = check_table(births, tables.BIRTHS, faults)
        deaths = check_table(deaths, tables.DEATHS, faults)
        migration = check_optional_table(migration, tables.MIGRATION, faults)
        next_census = check_optional_table(next_census, tables.NEXT_CENSUS, faults)
    dates = _chain_dates(base, date, next_census, step_months)
    launch = Launch.read(
        base, dates[1:], controls, hierarchy, None, DEFAULT_PARENT_METHOD, True, round
    )
    launch.notes.drop("summed")
    counts = read_counts(base, "population", ["area"], launch.notes)
    cells, people = counts.cells, counts.values.reshape(-1, *counts.cells.shape)
    require_all_ages(cells, "population")

    read = Registers(launch.tree, cells, people, dates[0], dates[-1], launch.notes)
    born, died = (
        corrected(births, "births", birth_completeness),
        corrected(deaths, "deaths", death_completeness),
    )
    registers = {
        "births": read.births(births, born, sex_ratio_at_birth),
        "deaths": read.deaths(deaths, died, infant_power(separation_factor)),
    }
    if migration is not None:
        registers["net_migration"] = read.migration(migration, _net_migration(migration))

    undated = any(
        frame is not None and "date" not in frame for frame in (births, deaths, migration)
    )
    if undated and date is not None and parse_date(date) != dates[-1]:
        message = "Registers without dates are taken to run to next_census, not only to `date`."
        launch.notes.say("undated_registers", message)

    def control(estimate: Floats, step: int) -> Floats:
        return launch.constraints.on([step]).meet(estimate[:, None])[:, 0]

    chain = carry_forward(people, cells.ages, decimal_years(dates), registers, control)
    report = _Report(launch, cells, dates, _mark(launch, chain, list(registers.values())))
    frames = report.estimates(chain)
    if next_census is not None:
        frames += report.closure(people, chain, next_census)
    return launch.notes.result(tables.COMPONENT_TABLES[: len(frames)], frames)


def _chain_dates(
    base: pd.DataFrame, date: DateLike | None, next_census: pd.DataFrame | None, step_months: int
) -> list[str]:
    """The census, the steps back from `date` that follow it, and on to the next census."""
    first = _only_date(base, "population", "Give the later one as `next_census`.")
    if date is None and next_census is None:
        raise InputError(Fault("missing", "Give the date of the estimate.", field="date"))
    wanted = check_dates([date], "date") if date is not None else []
    closing = [] if next_census is None else [_only_date(next_census, "next_census", "")]
    anchor, last = [*wanted, *closing][0], [*wanted, *closing][-1]
    if not first < anchor <= last or int(last[:4]) - int(first[:4]) > MAX_YEARS:
        message = (
            f"The estimate must come after the population's date, {first}, by up to {MAX_YEARS} "
            "years, and no later than `next_census`."
        )
        place = "date" if wanted else "next_census"
        raise InputError(Fault("out_of_range", message, field=place, value=anchor))

    origin = pd.Timestamp(anchor)
    back, on = (_months_between(*pair) // step_months for pair in ((first, anchor), (anchor, last)))
    steps = (origin + pd.DateOffset(months=n * step_months) for n in range(-back, on + 1))
    inner = (day for step in steps if first < (day := step.date().isoformat()) < last)
    return [first, *inner, last]


def _months_between(first: str, last: str) -> int:
    return 12 * (int(last[:4]) - int(first[:4])) + int(last[5:7]) - int(first[5:7])


def _only_date(frame: pd.DataFrame, table: str, advice: str) -> str:
    first = frame["date"].cat.categories[0]
    with Faults() as faults:
        message = f"Give one date for all rows; others have {first}. {advice}".strip()
        faults.add_cells(table, frame["date"], frame["date"] != first, "several_dates", message)
    return str(first)


def _net_migration(migration: pd.DataFrame) -> Floats:
    if "net_migration" in migration:
        return migration["net_migration"].to_numpy()
    if "immigrants" in migration and "emigrants" in migration:
        return (migration["immigrants"] - migration["emigrants"]).to_numpy()
    message = "Add the column 'net_migration', or both 'immigrants' and 'emigrants'."
    raise InputError(Fault("missing_column", message, "migration", column="net_migration"))


def _mark(launch: Launch, chain: Chain, registers: list[Register]) -> Ints:
    """Warn of deficits, and give each cell its position in _FALLBACKS, or -1."""
    emptied = chain.repaired.any(axis=-1) & (chain.end.sum(axis=-1) == 0)
    message = "Deaths and departures exceed the people of these areas, or of one sex in them."
    launch.warn(emptied, "more_exits_than_people", f"{message} They are set to 0.")
    message = (
        "Deaths and departures exceed the people of some age in these areas. That age is set to "
        "0, and the rest is taken from the nearest ages: see `net_adjustment` in `components`."
    )
    launch.warn(chain.repaired.any(axis=-1) & ~emptied, "age_deficit", message)

    borrowed = np.any([register.borrowed for register in registers], axis=0)[:, None]
    blank: Mask = np.any([r.blank @ (r.periods.elapsed(launch.at) > 0) for r in registers], axis=0)
    by_area = [marked[..., None, None] for marked in (borrowed, blank)]
    return np.select([chain.repaired, *by_area], [0, 1, 2], -1)


@dataclass(frozen=True)
class _Report:
    """Turns arrays of (areas, dates, sexes, ages) into the result tables."""

    launch: Launch
    cells: Cells
    dates: list[str]  # the census first
    marks: Ints

    def estimates(self, chain: Chain) -> list[pd.DataFrame]:
        launch, end = self.launch, self._rounded(chain.end)
        parts = {"start_population": chain.start, **chain.flows}
        if launch.constraints.round:
            totals = {name: part.sum(axis=(2, 3)) for name, part in parts.items()}
            parts = {
                name: self._whole(parts[name], total.round()) for name, total in totals.items()
            }
            counted = round_areas(launch.counted, launch.tree)
            parts["start_population"] = self._whole(
                chain.start, np.hstack([counted, end.sum(axis=(2, 3))])[:, :-1]
            )
        balance = parts["start_population"] + sum(
            sign * parts[name] for name, sign in SIGNS.items()
        )
        adjustment = np.where(np.isclose(end, balance, rtol=1e-12, atol=1e-9), 0, end - balance)

        periods = {"date": categories(self.dates[:-1]), "end_date": categories(self.dates[1:])}
        fallback = coded(self.marks, _FALLBACKS)
        components = grid_frame(
            [launch.tree.axis, periods, *self.cells.axes],
            {**parts, "net_adjustment": adjustment, "end_population": end, "fallback": fallback},
        )
        parents = pd.DataFrame(launch.parents([_LABEL], end.sum(axis=(2, 3))[:, None]))
        return [self._series(_LABEL, self.dates[1:], end, self.marks), parents, components]

    def closure(self, people: Floats, chain: Chain, census: pd.DataFrame) -> list[pd.DataFrame]:
        launch, estimate = self.launch, chain.end[:, -1]
        closed = close(estimate, self.cells, census, launch.tree, launch.notes)
        estimated = closed.estimated
        if launch.constraints.round:
            whole = self._rounded(chain.end[:, -1:]).reshape(len(people), -1)
            estimated = whole @ self.cells.inside(closed.cells)
        errors = grid_frame(
            [launch.tree.axis, {"date": categories(self.dates[-1:])}, *closed.cells.axes],
            {
                "estimated": estimated,
                "observed": closed.counted,
                "error_of_closure": closed.counted - estimated,
                "percent_error": 100 * divide(estimated - closed.counted, closed.counted),
            },
        )

        times = decimal_years(self.dates)
        elapsed = (times - times[0]) / (times[-1] - times[0])
        series = np.concatenate([people[:, None], chain.end], axis=1)
        spread, geometric = spread_error(series, estimate, closed.target, elapsed)
        message = "An even spread of the error would pass zero here, so it is spread as a ratio."
        launch.warn(geometric, "closure_geometric", message)
        marks = np.concatenate([np.full_like(self.marks[:, :1], -1), self.marks], axis=1)
        marks = np.select([np.isnan(closed.target)[:, None], geometric], [4, 3], marks)
        return [errors, self._series("intercensal", self.dates, self._rounded(spread), marks)]

    def _series(self, label: str, dates: list[str], values: Floats, marks: Ints) -> pd.DataFrame:
        axes = [*self.launch.axes(label)[:2], {"date": categories(dates)}, *self.cells.axes]
        return grid_frame(axes, {"population": values, "fallback": coded(marks, _FALLBACKS)})

    def _rounded(self, values: Floats) -> Floats:
        if not self.launch.constraints.round:
            return values
        return self._whole(values, round_areas(values.sum(axis=(2, 3)), self.launch.tree))

    @staticmethod
    def _whole(values: Floats, totals: Floats) -> Floats:
        """Round each sex to the area's total, and then each age to its sex's."""
        return round_parts(values, round_parts(values.sum(axis=3), totals))
