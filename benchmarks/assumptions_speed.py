"""The time that the assumptions of 5,570 areas take, over that of the projection that they feed."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.inputs import UNTIL, national_request
from benchmarks.measure import in_turns, print_table
from censal.cohorts import project_cohorts
from censal.fertility import project_fertility
from censal.migration import project_migration
from censal.mortality import project_mortality


def timings(request: dict[str, Any]) -> Iterator[list[str]]:
    generator = np.random.default_rng(0)
    population = request["population"]
    sizes = population.groupby(["area", "parent"], as_index=False)["population"].sum()
    events = {
        name: generator.poisson(rate * sizes["population"])
        for name, rate in {"births": 0.014, "deaths": 0.007}.items()
    }
    register = sizes[["area"]].assign(date=2020, **events)
    areas = pd.concat(sizes[["area"]].assign(date=year) for year in (2000, 2010, 2020))
    tfr = areas.assign(tfr=generator.normal(2.2, 0.2, len(areas)))
    by_sex = pd.concat(areas.assign(sex=sex) for sex in ("female", "male"))
    e0 = by_sex.assign(life_expectancy=generator.normal(74, 2, len(by_sex)))
    moved = sizes[["area", "parent"]].assign(
        date=2010,
        end_date=2020,
        net_migration=10 * request["migration"]["totals"]["net_migration"],
        person_years=10 * sizes["population"],
    )
    small = {"population": population, "until": UNTIL}
    works = {
        "Mortality, from each area's history": partial(project_mortality, e0, until=UNTIL),
        "Mortality, from total deaths": partial(project_mortality, deaths=register, **small),
        "Fertility, from each area's history": partial(project_fertility, tfr, until=UNTIL),
        "Fertility, from total births": partial(project_fertility, births=register, **small),
        "Migration": partial(project_migration, moved, until=UNTIL),
    }
    mortality, _, fertility, _, migration = (work() for work in works.values())
    own = {
        "mortality": {"rates": mortality["rates"]},
        "fertility": {"rates": fertility["rates"]},
        "migration": {"totals": migration["totals"]},
    }
    runs = (partial(project_cohorts, **request | own), partial(project_cohorts, **request))
    fed, shared, *seconds = in_turns(
        *runs, *works.values(), turns=3, repeats=1, clock=time.process_time
    )
    for name, own_seconds in zip(works, seconds, strict=True):
        yield [name, *(f"{own_seconds / unit:.2f}" for unit in (1, fed, shared))]


def main() -> None:
    request = national_request()
    single = request["population"]
    starts = {age: int(age.rstrip("+")) // 5 * 5 for age in single["age"].unique()}
    fives = single["age"].map({a: f"{n}-{n + 4}" if n < 100 else a for a, n in starts.items()})
    keys = ["area", "parent", "date", "sex", fives]
    grouped = single.groupby(keys, observed=True)["population"].sum().reset_index()
    for title, population in {"Five-year groups": grouped, "Single years": single}.items():
        header = [title, "CPU seconds", "Over the run that it feeds", "Over one on shared rates"]
        print_table(header, timings(request | {"population": population}))


if __name__ == "__main__":
    main()
