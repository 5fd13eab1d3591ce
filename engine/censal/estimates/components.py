"""Carry a population forward with its registers (Janer and García de Colón 1958, method 8)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.parts import round_parts
from censal.constraints.proration import in_groups
from censal.errors import Fault, Faults, InputError
from censal.estimates import tables
from censal.estimates.chain import SIGNS, Chain, carry_forward
from censal.estimates.closure import in_own_cells, read_next_census, require_all_ages, spread_error
from censal.estimates.events import corrected
from censal.estimates.lexis import DEFAULT_SEPARATION_FACTOR, infant_power
from censal.estimates.registers import Register, Registers
from censal.numerics.arrays import Floats, Ints, divide
from censal.results import Result
from censal.structural.launch import BY_CELL, Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH
from censal.tabular.frames import Columns, grid_columns
from censal.tabular.labels import categories, coded
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike, check_dates, decimal_years, parse_date

MAX_YEARS = 100

_LABEL = "components"
_FALLBACKS = ("held_at_zero", "pooled_rates", "missing_as_zero", "closure_geometric", "not_closed")


@leaving_out_bad_areas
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
        base, dates[1:], controls, hierarchy, None, DEFAULT_PARENT_METHOD, True, round, BY_CELL
    )
    census, times = launch.counted.cube, decimal_years(dates)
    require_all_ages(census)
    read, power = Registers(launch.counted, times, launch.notes), infant_power(separation_factor)
    registers = {
        "births": read.births(corrected(births, "births", birth_completeness), sex_ratio_at_birth),
        "deaths": read.deaths(corrected(deaths, "deaths", death_completeness), power),
    }
    if migration is not None:
        registers["net_migration"] = read.migration(_with_net_migration(migration))

    undated = any(
        frame is not None and "date" not in frame for frame in (births, deaths, migration)
    )
    if undated and date is not None and parse_date(date) != dates[-1]:
        message = "Registers without dates are taken to run to next_census, not only to `date`."
        launch.notes.say("undated_registers", message)

    def control(estimate: Floats, step: int) -> Floats:
        return launch.constraints.on([step]).meet(estimate[:, None])[:, 0]

    chain = carry_forward(census.values, census.ages, times, registers, control)
    report = _Report(launch, dates, _mark(launch, chain, list(registers.values())))
    frames = report.estimates(chain)
    if next_census is not None:
        frames += report.closure(chain, next_census)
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


def _with_net_migration(migration: pd.DataFrame) -> pd.DataFrame:
    if "net_migration" in migration:
        return migration
    if "immigrants" in migration and "emigrants" in migration:
        return migration.assign(net_migration=migration["immigrants"] - migration["emigrants"])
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
    blank = np.any([register.blank for register in registers], axis=0)
    by_area = [marked[..., None, None] for marked in (borrowed, blank)]
    return np.select([chain.repaired, *by_area], [0, 1, 2], -1)


@dataclass(frozen=True)
class _Report:
    """Turns arrays of (areas, dates, sexes, ages) into the result tables."""

    launch: Launch
    dates: list[str]  # the census first
    marks: Ints

    def estimates(self, chain: Chain) -> list[Columns]:
        launch, end = self.launch, self._rounded(chain.end)
        parts = {"start_population": chain.start, **chain.flows}
        if launch.constraints.round:
            totals = {name: part.sum(axis=(2, 3)) for name, part in parts.items()}
            parts = {
                name: self._whole(parts[name], total.round()) for name, total in totals.items()
            }
            counted = launch.constraints.rounded(launch.latest)
            parts["start_population"] = self._whole(
                chain.start, np.hstack([counted, end.sum(axis=(2, 3))])[:, :-1]
            )
        balance = parts["start_population"] + sum(
            sign * parts[name] for name, sign in SIGNS.items()
        )
        adjustment = np.where(np.isclose(end, balance, rtol=1e-12, atol=1e-9), 0, end - balance)

        periods = {"date": categories(self.dates[:-1]), "end_date": categories(self.dates[1:])}
        fallback = coded(self.marks, _FALLBACKS)
        components = grid_columns(
            [launch.tree.axis, periods, *self.launch.counted.cube.cell_axes],
            {**parts, "net_adjustment": adjustment, "end_population": end, "fallback": fallback},
        )
        parents = launch.constraints.parents(launch.axes(_LABEL)[1:], end.sum(axis=(2, 3))[:, None])
        return [self._series(_LABEL, self.dates[1:], end, self.marks), parents, components]

    def closure(self, chain: Chain, next_census: pd.DataFrame) -> list[Columns]:
        launch, first, estimate = self.launch, self.launch.counted.cube, chain.end[:, -1]
        census = read_next_census(next_census, launch.counted, launch.notes)
        group, counted = first.columns_in(census), census.cells
        estimated = in_groups(first.holding(self._rounded(chain.end[:, -1:])).cells, group)
        errors = grid_columns(
            [launch.tree.axis, {"date": categories(self.dates[-1:])}, *census.cell_axes],
            {
                "estimated": estimated,
                "observed": counted,
                "error_of_closure": counted - estimated,
                "percent_error": 100 * divide(estimated - counted, counted),
            },
        )

        target = first.holding(in_own_cells(counted, first.holding(estimate).cells, group)).values
        times = decimal_years(self.dates)
        elapsed = (times - times[0]) / (times[-1] - times[0])
        series = np.concatenate([first.values[:, None], chain.end], axis=1)
        spread, geometric = spread_error(series, estimate, target, elapsed)
        message = "An even spread of the error would pass zero here, so it is spread as a ratio."
        launch.warn(geometric, "closure_geometric", message)
        marks = np.concatenate([np.full_like(self.marks[:, :1], -1), self.marks], axis=1)
        marks = np.select([np.isnan(target)[:, None], geometric], [4, 3], marks)
        return [errors, self._series("intercensal", self.dates, self._rounded(spread), marks)]

    def _series(self, label: str, dates: list[str], values: Floats, marks: Ints) -> Columns:
        axes = [
            *self.launch.axes(label)[:2],
            {"date": categories(dates)},
            *self.launch.counted.cube.cell_axes,
        ]
        return grid_columns(axes, {"population": values, "fallback": coded(marks, _FALLBACKS)})

    def _rounded(self, values: Floats) -> Floats:
        if not self.launch.constraints.round:
            return values
        return self._whole(values, self.launch.constraints.rounded(values.sum(axis=(2, 3))))

    @staticmethod
    def _whole(values: Floats, totals: Floats) -> Floats:
        """Round each sex to the area's total, and then each age to its sex's."""
        return round_parts(values, round_parts(values.sum(axis=3), totals))
