"""How the time of the estimates and structural models grows with ten times the areas."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import median_seconds, print_table
from censal import estimates, structural

SIZES = (1_000, 10_000)
AGES = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
CELLS = {"sex": ["female", "male"], "age": AGES}


def runs(size: int) -> dict[str, Callable[[], object]]:
    random = np.random.default_rng(0)

    def table(column: str, scale: float, **keys: list) -> pd.DataFrame:
        areas = [f"{area:05}" for area in range(size)]
        index = pd.MultiIndex.from_product([areas, *keys.values()], names=["area", *keys])
        values = scale * random.uniform(0.9, 1.1, len(index))
        return index.to_frame(index=False).assign(**{column: values})

    def censuses(dates: list[int], **keys: list) -> pd.DataFrame:
        frame = table("population", 1000, date=dates, **keys)
        return frame.assign(parent=frame["area"].str[:3])

    totals, by_age = censuses([2000, 2010, 2020]), censuses([2020], **CELLS)
    series = table("value", 400, date=[2000, 2010, 2020, 2030])
    years = [2019, 2020, 2021, 2022, 2023]
    births, deaths = table("births", 600, date=years), table("deaths", 150, date=years)
    deaths_by_age = table("deaths", 8, date=[2020, 2021], **CELLS)
    land = table("land_km2", 50).assign(distance_km=random.uniform(0, 60, size))
    infants = table("deaths", 5, from_day=list(range(0, 360, 30))).eval("to_day = from_day + 30")
    jobs = series.rename(columns={"value": "employment"})
    return {
        "components": partial(
            estimates.estimate_by_components, by_age, births, deaths_by_age, 2022
        ),
        "separation-factor": partial(estimates.estimate_separation_factors, infants),
        "vital-rates": partial(
            estimates.estimate_by_vital_rates, totals, [2023], births=births, deaths=deaths
        ),
        "proration": partial(estimates.estimate_by_proration, by_age, censuses([2023])),
        "ratio-correlation": partial(estimates.estimate_by_symptoms, totals, series, [2023]),
        "regression": partial(structural.project_by_regression, totals, series, [2030]),
        "covariance": partial(structural.project_by_covariance, totals, [2030]),
        "employment": partial(structural.project_by_employment, by_age, jobs, [2030]),
        "housing": partial(
            structural.project_by_housing,
            totals,
            table("dwellings", 350, date=[2020]),
            [2030],
            construction=table("permits", 5, date=years),
        ),
        "density": partial(
            structural.project_by_density, totals, land, [2030], ["genesee", "newling"]
        ),
    }


def main() -> None:
    small, large = (
        {name: median_seconds(run, 3, time.process_time) for name, run in runs(size).items()}
        for size in SIZES
    )
    print_table(
        ["Analysis", *(f"{size:,} areas, s" for size in SIZES), "Ratio"],
        ([n, f"{small[n]:.2f}", f"{large[n]:.2f}", f"{large[n] / small[n]:.1f}"] for n in small),
    )


if __name__ == "__main__":
    main()
