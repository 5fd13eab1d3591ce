"""Time and memory of the fertility analyses, for 5,570 areas × 20 years and for a tenth of that.

Each analysis runs in a process of its own, so that the peak memory is its own.
"""

import multiprocessing
import time
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import median_seconds, peak_megabytes, print_table
from censal import fertility
from censal.mortality import build_life_tables
from censal.tabular.frames import grid_frame
from censal.tabular.labels import categories

AREAS, YEARS = 5570, range(2000, 2020)


def counts(areas: int, width: int = 5) -> pd.DataFrame:
    """Made-up counts by area, year and age, with the columns of several analyses."""
    random, starts = np.random.default_rng(0), np.arange(15, 50, width)
    shape = (areas, len(YEARS), len(starts))
    women = np.ceil(random.lognormal(4.5, 1, (areas, 1, 1)) * random.uniform(1, 2, shape) * width)
    asfr = np.broadcast_to(0.12 * np.exp(-(((starts - 24) / 10) ** 2)), shape)
    births = random.poisson(women * asfr).astype(float)
    axes = [
        {
            "area": categories(f"{area:05}" for area in range(areas)),
            "parent": categories(str(area // 200) for area in range(areas)),
        },
        {"date": categories(map(str, YEARS))},
        {"age": categories(f"{start}-{start + width - 1}" for start in starts)},
    ]
    columns = {"women": women, "births": births, "births_last_year": births, "asfr": births / women}
    return grid_frame(axes, columns | {"children_ever_born": women * width * asfr.cumsum(axis=2)})


def reproduction(table: pd.DataFrame) -> object:
    targets = pd.DataFrame({"sex": ["female", "male"], "life_expectancy": [78, 72]})
    lives = build_life_tables(life_expectancy=targets)["life_table"]
    return fertility.measure_reproduction(table, lives)


WORK = {
    "rates": (5, lambda table: fertility.measure_fertility(table, table)),
    "rates, shrunk": (5, lambda table: fertility.measure_fertility(table, table, shrink=True)),
    "rates, single years": (1, lambda table: fertility.measure_fertility(table, table)),
    "standardization": (
        5,
        lambda table: fertility.standardize_fertility(births=table, women=table),
    ),
    "parity": (5, fertility.measure_parity),
    "brass": (5, fertility.estimate_by_pf_ratio),
    "cohorts": (5, fertility.measure_cohort_fertility),
    "reproduction": (5, reproduction),
}


def measure(name: str) -> list[str]:
    width, work = WORK[name]
    tenth, whole = (
        median_seconds(partial(work, counts(areas, width)), 3, time.process_time)
        for areas in (AREAS // 10, AREAS)
    )
    return [name, f"{tenth:.2f}", f"{whole:.2f}", f"{whole / tenth:.1f}", f"{peak_megabytes():.0f}"]


def main() -> None:
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        header = ["Analysis", "A tenth, CPU s", "All, CPU s", "Ratio", "Peak MB"]
        print_table(header, pool.imap(measure, WORK))


if __name__ == "__main__":
    main()
