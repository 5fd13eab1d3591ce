"""The method of crude components (Granados 1987, I.C.1)."""

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Faults
from censal.numerics.arrays import Floats
from censal.numerics.series import Series
from censal.tabular.checks import labels_of
from censal.totals.base import Base, Path
from censal.totals.tables import CRUDE_RATES
from censal.vocabulary.dates import decimal_years


def crude_components(base: Base) -> Path:
    """P = P₀·exp ∫(b − d + m) dt. A period's rates hold until the next period starts.

    The first period's rates also hold before it.
    """
    assert base.growth_rates is not None
    starts, rates = base.growth_rates.times - base.launch_year, base.growth_rates.values
    rate = np.zeros_like(base.launch)
    growth: Floats = np.zeros_like(base.years)
    begun = np.zeros(rate.shape, dtype=bool)
    for start, new_rate in zip(starts.T[..., None], rates.T[..., None], strict=True):
        present = ~np.isnan(start)
        since = (base.years - np.where(begun, start.clip(0), 0)).clip(0)
        growth += np.where(present, (new_rate - rate) * since, 0)
        rate, begun = np.where(present, new_rate, rate), begun | present
    values = np.where(begun, base.launch * np.exp(growth), np.nan)
    return Path(values, {"level": base.launch, "final_growth_rate": rate})


def read_growth_rates(frame: pd.DataFrame | None, tree: Hierarchy) -> Series | None:
    """Each area's growth rate by period, from its own rows or else from those without an area."""
    if frame is None:
        return None
    named = labels_of(frame, "area")
    # The rows without an area make one more series, after those of the areas.
    shared = len(tree.areas)
    own = pd.Index(tree.areas).get_indexer(pd.Index(named.astype("str")))
    row = np.where(named == "", shared, own)
    with Faults() as faults:
        message = "The population table has no such area."
        faults.add_cells(CRUDE_RATES.name, named, row < 0, "unknown_area", message, tree.areas)
    growth = frame["crude_birth_rate"] - frame["crude_death_rate"] + frame.get("migration_rate", 0)
    times = decimal_years(frame["date"]) if "date" in frame else np.zeros(len(frame))
    series = Series.from_points(row, times, growth.to_numpy(), shared + 1)
    return series.of_rows(np.where(series.counts[:shared] > 0, np.arange(shared), shared))
