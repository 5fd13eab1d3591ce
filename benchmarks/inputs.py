"""Seeded inputs of a whole country's size."""

from typing import Any

import numpy as np
import pandas as pd

from censal.mortality import build_life_tables
from censal.tabular.frames import grid_frame
from censal.tabular.labels import categories

AREAS = 5_570
UNTIL = 2050
TABLES = 10_000


def national_request(areas: int = AREAS) -> dict[str, Any]:
    """The arguments of `project_cohorts`: 101 ages, 30 years, and each area's own migration."""
    generator = np.random.default_rng(0)
    codes = {
        "area": categories(f"{area:05}" for area in range(areas)),
        "parent": categories(f"S{27 * area // areas:02}" for area in range(areas)),
    }
    axes = [
        codes,
        {"date": categories(["2020-07-01"])},
        {"sex": categories(["female", "male"])},
        {"age": categories([*map(str, range(100)), "100+"])},
    ]
    sizes = generator.lognormal(4.5, 1.2, (areas, 1, 1))
    people = generator.poisson(sizes * np.exp(-((np.arange(101) / 65) ** 4)), (areas, 2, 101))
    totals = people.sum(axis=(1, 2)) * generator.normal(0, 0.005, areas)
    life_expectancy = {
        "date": [2020, 2020, UNTIL, UNTIL],
        "sex": ["female", "male"] * 2,
        "life_expectancy": [79, 72, 84, 78],
    }
    return {
        "population": grid_frame(axes, {"population": people.astype(float)}),
        "until": UNTIL,
        "mortality": {"life_expectancy": pd.DataFrame(life_expectancy)},
        "fertility": {"tfr": pd.DataFrame({"date": [2020, UNTIL], "tfr": [1.9, 1.6]})},
        "migration": {"totals": pd.DataFrame({"area": codes["area"], "net_migration": totals})},
    }


def rates_as_csv(ages: str) -> bytes:
    generator = np.random.default_rng(0)
    levels = pd.DataFrame(
        {
            "area": np.repeat([f"{area:05}" for area in range(TABLES // 2)], 2),
            "date": "2020-07-01",
            "sex": ["female", "male"] * (TABLES // 2),
            "life_expectancy": generator.uniform(60, 85, TABLES),
        }
    )
    rates = build_life_tables(life_expectancy=levels, ages=ages)["life_table"]
    return rates[["area", "date", "sex", "age", "mx"]].round(8).to_csv(index=False).encode()
