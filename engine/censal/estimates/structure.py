"""The sexes and ages of areas that keep their shares of their parents' cells."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.constraints import Constraints
from censal.constraints.controls import CONTROLS
from censal.constraints.rounding import round_areas
from censal.estimates.cells import Cells, read_counts
from censal.estimates.tables import DETAIL
from censal.numerics.arrays import Floats, divide
from censal.structural.dated import check_size, find_own_areas
from censal.structural.launch import Launch
from censal.tabular.columns import POPULATION, Table
from censal.tabular.frames import grid_frame
from censal.tabular.notes import Notes
from censal.tabular.reading import read_people, read_totals
from censal.vocabulary.dates import decimal_years

CELL_CONTROLS = Table(
    CONTROLS.name,
    f"{CONTROLS.description} They may be by sex and age.",
    (*CONTROLS.columns[:2], *DETAIL, POPULATION),
    keys=("area", "date", "sex", "age"),
)


def total_controls(controls: pd.DataFrame | None) -> pd.DataFrame | None:
    """Checked CELL_CONTROLS, added up over sex and age."""
    if controls is None:
        return None
    summed = read_totals(controls, CONTROLS.name, "population", ["area", "date"], Notes())
    return grid_frame([summed.rows.axis], {"population": summed.totals})


@dataclass(frozen=True)
class Structure:
    launch: Launch
    cells: Cells
    times: Floats  # of the last two censuses: (areas, 2), NaN where there is only one
    censuses: Floats  # (areas, 2, cells)
    expected: Floats  # if each area kept its share of each of its parent's cells
    controlled: bool  # The controls are by sex or age.

    @classmethod
    def read(cls, launch: Launch, controls: pd.DataFrame | None) -> "Structure":
        launch.notes.drop("summed")
        tree, series = launch.tree, launch.panel.censuses
        counts = read_counts(launch.population, "population", ["area", "date"], launch.notes)
        check_size((len(tree.areas), len(launch.at), *counts.cells.shape), "population")
        times = series.take(np.array([[-2, -1]]) + series.width).times
        area = find_own_areas(counts.keys, "population", tree, launch.notes)
        row, census = np.nonzero(decimal_years(counts.keys["date"])[:, None] == times[area])
        censuses = np.full((len(tree.areas), 2, counts.values.shape[1]), np.nan)
        censuses[area[row], census] = counts.values[row]

        shares = divide(censuses[:, -1], launch.counted, 0)
        expected = launch.constant_share[..., None] * shares[:, None]
        structure = cls(launch, counts.cells, times, censuses, expected, False)
        if controls is None or not ("sex" in controls or "age" in controls):
            return structure
        cube = read_people(launch.population, "population", ["area", "date"], Notes())
        by_cell = Constraints.read(
            replace(launch.panel, cube=cube), launch.at, launch.notes, controls=controls
        )
        return replace(structure, expected=by_cell.meet(expected), controlled=True)

    def prorate(self, values: Floats) -> Floats:
        """Bring areas (areas, dates, cells) to their parent: cell by cell if the controls have
        cells, and else in total."""
        tree = self.launch.tree
        wanted, found = tree.sibling_totals(self.expected), tree.sibling_totals(values)
        if not self.controlled:
            wanted, found = wanted.sum(axis=-1, keepdims=True), found.sum(axis=-1, keepdims=True)
        scaled = values * divide(wanted, found, 0)[tree.parent_of_area]
        if self.controlled and self.launch.constraints.round:
            return round_areas(scaled.reshape(len(scaled), -1), tree).reshape(scaled.shape)
        return scaled
