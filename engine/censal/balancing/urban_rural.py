"""Split a projection into urban and rural, and then by age and sex (Arriaga; Granados I.B.3)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from censal.balancing.residence import AGE_METHODS, METHODS, ResidenceMethod, Trend
from censal.balancing.residence_inputs import read_cells, read_trend
from censal.balancing.tables import CENSUSES, PROJECTED, RESIDENCES, URBAN_RURAL_TABLES
from censal.constraints.controlled_rounding import round_both_ways
from censal.constraints.hierarchy import with_names
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.cube import Cube
from censal.tabular.frames import grid_columns, grid_frame
from censal.tabular.keys import Keys, keys_of
from censal.tabular.labels import categories, coded
from censal.tabular.notes import Notes
from censal.vocabulary.methods import Choice, MethodSpec, choose_method

DEFAULT_METHOD, DEFAULT_AGE_METHOD = "growth_differential", "square_table"
FALLBACKS = {
    "constant_share": "These areas have one census, or had no urban or no rural people at one. "
    "Their urban share runs in a line between censuses, and is held beyond them.",
    "capped": "The rural trend passes zero or the whole population of these areas, and is capped.",
}
# What a cell that was empty at the census counts as, so that it can fill.
EMPTY_CELL = 0.01


@leaving_out_bad_areas
def project_urban_rural(
    population: pd.DataFrame,
    projected: pd.DataFrame,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    age_method: MethodSpec = DEFAULT_AGE_METHOD,
    by_sex: bool = False,
    round: bool = False,
) -> Result:
    """Divide each total of `projected` by the trend of the censuses in `population`.

    Where both tables have sex or age, `age_method` then divides each cell so that the totals and
    the cells both hold. With `by_sex`, each sex has a trend of its own. Returns the tables
    `population` and `totals`.
    """
    choice = choose_method(method, METHODS, "method")
    divide_cells = choose_method(age_method, AGE_METHODS, "age_method").method.kernel
    with Faults() as faults:
        population = check_table(population, CENSUSES, faults)
        projected = check_table(projected, PROJECTED, faults)
    notes = Notes()
    projection, census = read_cells(population, projected, notes)
    figures = _figures(projection, by_sex)
    cells = projection.values.reshape(len(figures), -1)
    trend = read_trend(population, figures, cells.sum(axis=1), notes)
    rural_total, fallback = _project_rural(trend, choice, figures)
    for position, (name, message) in enumerate(FALLBACKS.items()):
        notes.warn(figures.areas[fallback == position], name, message)

    census = census.reshape(2, *cells.shape)
    urban, filled = _urban_cells(census, cells, trend.total - rural_total, divide_cells)
    message = "These areas have people projected in cells that were empty at their last census."
    notes.warn(figures.areas[filled], "empty_cells", message)
    if round:
        urban, cells = _rounded(urban, cells, len(projection.rows))

    axis, parts = with_names(projection.rows, projected, PROJECTED.name), (urban, cells - urban)
    by_residence = np.stack([projection.holding(part).values for part in parts], axis=1)
    marks = np.broadcast_to(fallback.reshape(len(projection.rows), 1, -1, 1), by_residence.shape)
    totals = {
        "urban": urban.sum(axis=1),
        "rural": (cells - urban).sum(axis=1),
        "urban_share": divide(urban.sum(axis=1), cells.sum(axis=1)),
        "fallback": coded(fallback, FALLBACKS),
    }
    frames = (
        grid_columns(
            [axis, {"residence": categories(RESIDENCES)}, *projection.cell_axes],
            {"population": by_residence, "fallback": coded(marks, FALLBACKS)},
        ),
        grid_columns([axis, projection.cell_axes[0] if by_sex else {}], totals),
    )
    return notes.result(URBAN_RURAL_TABLES, frames)


def _figures(projection: Cube, by_sex: bool) -> Keys:
    """The totals that each have a trend: one for each row, or one for each row and sex."""
    if not by_sex:
        return projection.rows
    if not projection.has_sexes:
        message = "Give both tables a column `sex`, or leave `by_sex` out."
        raise InputError(Fault("missing_column", message, field="by_sex"))
    grid = grid_frame([projection.rows.axis, projection.cell_axes[0]], {})
    return keys_of(grid, grid.columns)[0]


def _project_rural(
    trend: Trend, choice: Choice[ResidenceMethod], figures: Keys
) -> tuple[Floats, Ints]:
    """Rural persons, and for each figure the position of its stand-in in FALLBACKS, or -1."""
    # A trend that does not exist is NaN, and one that runs away is capped.
    with np.errstate(all="ignore"):
        rural = choice.method.kernel(trend, **choice.options)
    share = trend.rural_share
    message = "Its censuses have nobody, so there is no urban share, for {}."
    figures.refuse(np.isnan(share) & (trend.total > 0), "empty_area", message, CENSUSES.name)
    fallback = np.select([np.isnan(rural), (rural < 0) | (rural > trend.total)], [0, 1], -1)
    rural = np.where(np.isnan(rural), np.nan_to_num(share) * trend.total, rural)
    return rural.clip(0, trend.total), fallback


def _urban_cells(
    census: Floats, cells: Floats, urban_total: Floats, divide_cells: Callable[..., Floats]
) -> tuple[Floats, Mask]:
    """The urban part of each cell, and the figures in which an empty cell had to be filled."""
    # A residence with nobody at all has no ages of its own, and takes those of the other.
    seeds = np.where(census.any(axis=2, keepdims=True), census, census.sum(axis=0))
    share = divide(seeds.sum(axis=2, keepdims=True), seeds.sum(axis=(0, 2), keepdims=True), 0.5)
    seeds = np.where(seeds > 1e-9, seeds, EMPTY_CELL * share.clip(1e-6))
    urban = divide_cells(*seeds, cells, urban_total)
    # The search only nears the ends, where nobody or everybody is urban.
    urban = np.where((urban_total >= cells.sum(axis=1))[:, None], cells, urban)
    urban *= (urban_total > 0)[:, None]
    filled = (census == 0) & (np.stack([urban, cells - urban]) > 0)
    return urban, np.count_nonzero(filled, axis=(0, 2)) > 0


def _rounded(urban: Floats, cells: Floats, cases: int) -> tuple[Floats, Floats]:
    """Whole cells, and whole urban parts that keep each figure's urban total and fit in them."""
    parts = np.stack([urban, cells - urban], axis=1)
    figure, residence, cell = np.indices(parts.shape).reshape(3, -1)
    case = figure // (len(cells) // cases)
    whole = round_both_ways(
        parts.ravel(),
        [2 * figure + residence, figure, case],
        [cells.shape[1] * figure + cell, case],
    ).reshape(parts.shape)
    return whole[:, 0], whole.sum(axis=1)
