"""A country's municipalities by single years: the kernel, and the whole table function."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import median_seconds, peak_megabytes, print_table
from censal.cohorts import project_cohorts
from censal.cohorts.assumptions import Reader
from censal.cohorts.base import read_base
from censal.cohorts.inputs import BASE_POPULATION
from censal.cohorts.parts import read_scenarios
from censal.cohorts.scenario import History, read_scenario, run
from censal.errors import Faults
from censal.frames import grid_frame
from censal.labels import categories
from censal.tables import check_table

AREAS = 5_570
UNTIL = 2050
TARGET = 4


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


def kernel_seconds(request: dict[str, Any]) -> float:
    """All 30 steps into a new array. The life tables are built first, outside the clock."""
    base, _ = read_base(check_table(request["population"], BASE_POPULATION), UNTIL, None)
    parts = {name: request.get(name) for name in ("mortality", "fertility", "migration")}
    scenario = read_scenario(read_scenarios(parts, None, Faults())[""], Reader(base), False)
    survival = {start: scenario.survival[0](start) for start in base.times}
    scenario = replace(scenario, survival=[survival.__getitem__])
    return cpu_seconds(lambda: run(base, scenario, History.empty(base, 1, False).of_variant(0)))


def cpu_seconds(work: Any) -> float:
    return median_seconds(work, 5, time.process_time)


def main() -> None:
    request = national_request()
    whole = cpu_seconds(lambda: project_cohorts(**request))
    peak = peak_megabytes()
    population = request["population"]
    rates = np.random.default_rng(1).normal(0, 0.02, len(population))
    net = population.assign(net_migration=rates * population["population"])
    rows = {
        "Kernel, no migration": kernel_seconds(request | {"migration": None}),
        "Kernel, net migration by area and age": kernel_seconds(
            request | {"migration": {"net": net}}
        ),
        "Kernel, totals spread over the people present": kernel_seconds(request),
    }
    copying = cpu_seconds(np.ones((AREAS, UNTIL - 2020 + 1, 2, 101)).copy)
    print_table(
        ["Work", "Time", "Copying its output", "Ratio", "Target"],
        [
            [
                name,
                f"{seconds:.2f} s",
                f"{copying:.3f} s",
                f"{seconds / copying:.1f}×",
                f"{TARGET}×",
            ]
            for name, seconds in rows.items()
        ],
    )
    print(f"\nTables in and tables out: {whole:.2f} s, and a peak of {peak:.0f} MB.")


if __name__ == "__main__":
    main()
