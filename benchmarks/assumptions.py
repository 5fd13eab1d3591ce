"""The errors of `auto` for fertility, life expectancy and migration, on data it has not seen.

`python -m benchmarks.assumptions --refit` instead rewrites the parameters that ship.
"""

import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import print_table, reference_table
from censal.fertility import project_fertility
from censal.fertility.future import auto as fertility
from censal.fertility.future.patterns import ModelPatterns
from censal.fertility.future.phases import Decline
from censal.migration import estimate_net_migration, project_migration
from censal.mortality import project_mortality
from censal.mortality.future import auto as mortality
from censal.trends.fitting import to_text
from censal.trends.small_areas import DEFAULT_CONVERGENCE_YEARS
from censal.trends.spread import Outlook

SOURCE = (
    "Fitted to United Nations, World Population Prospects 2024 (CC BY 3.0 IGO), "
    "by `python -m benchmarks.assumptions --refit`."
)
FIRST_YEAR = 1950
# Each launch and its targets. Later years would score a pandemic.
TRIALS = {2010: (2019,), 2000: (2009, 2019), 1990: (2019,), 1979: (2019,)}
FOLDS = 3


@dataclass(frozen=True)
class Quantity:
    title: str
    file: str
    column: str
    module: ModuleType
    project: Callable[..., Outlook]
    last_year: int  # from which the shipped model learns

    def histories(self) -> tuple[np.ndarray, np.ndarray]:
        """The scored countries' series, and the fold of each. Fold 0 had no part in the design."""
        table = reference_table(f"wpp/{self.file}.csv").query("scored")
        keys = [key for key in ("area", "sex") if key in table]
        values = table.pivot(index=keys, columns="date", values=self.column).to_numpy()
        fold = np.array([zlib.crc32(a.encode()) % FOLDS for a in sorted(set(table["area"]))])
        return (values.reshape(len(fold), 2, -1) if "sex" in keys else values), fold

    def change_by_the_un(self) -> np.ndarray:
        """From mid-2010 to mid-2019, in the revision of 2010."""
        table = reference_table(f"wpp/wpp2010-{self.file}.csv")
        keys = [key for key in ("area", "sex") if key in table]
        wide = table.pivot(index=keys, columns="date", values=self.column)
        middles = [int(date[:4]) + 3 for date in wide.columns]
        return np.diff([np.interp([2010.5, 2019.5], middles, row) for row in wide.to_numpy()])


QUANTITIES = (
    Quantity("Total fertility", "tfr", "tfr", fertility, fertility.future_tfr, 2023),
    # The pandemic is one shock, but would count once for every country.
    Quantity(
        "Life expectancy",
        "e0",
        "life_expectancy",
        mortality,
        mortality.future_life_expectancy,
        2019,
    ),
)


def scores(quantity: Quantity, launch: int) -> Iterator[list[Any]]:
    """Each fold is projected by a model of the other folds' years up to the launch."""
    values, fold = quantity.histories()
    past = values[..., : launch - FIRST_YEAR + 1]
    times = np.arange(FIRST_YEAR, launch + 1.0)
    models = [quantity.module.fit_model(past[fold != k]) for k in range(FOLDS)]
    for target in TRIALS[launch]:
        actual = values[..., [target - FIRST_YEAR]]
        central, lower, upper, lone = np.empty((4, *actual.shape))
        for k, model in enumerate(models):
            own, at = fold == k, np.array([float(target)])
            outlook = quantity.project(times, past[own], at, model)
            central[own], (lower[own], upper[own]) = outlook.central, outlook.band(0.8)
            lone[own] = quantity.project(times[-1:], past[own][..., -1:], at, model).central
        last = past[..., -1:]
        drift = last + (last - past[..., [-11]]) * (target - launch) / 10
        the_un = last + quantity.change_by_the_un().reshape(last.shape)
        groups = {"Set aside": fold == 0} if launch == 2010 else {}
        for name, rows in (groups | {"All": fold >= 0}).items():
            errors = [f"{np.abs(p - actual)[rows].mean():.3f}" for p in (central, lone, drift)]
            errors.append(f"{np.abs(the_un - actual)[rows].mean():.3f}" if launch == 2010 else "")
            held = ((lower <= actual) & (actual <= upper))[rows].mean()
            yield [f"{launch} to {target}", f"{name}, {rows.sum()}", *errors, f"{held:.0%}"]


def migration_panels() -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each panel's net migration by period, and the launch. Italy had no part in the design."""
    provinces, events = (
        reference_table(f"{kind}/italy-provinces.csv") for kind in ("ages", "vitals")
    )
    italy = estimate_net_migration(provinces, births=events, deaths=events)["totals"]
    yield "Italy's provinces, 2012 to 2017, set aside", italy, "2012"

    years = reference_table("wpp/components.csv.gz").drop(columns="parent").query("date < '2020'")
    years = years.assign(person_years=years["population"])
    large = years["area"].isin(reference_table("wpp/tfr.csv").query("scored")["area"])
    aside = years["area"].map(lambda area: zlib.crc32(area.encode()) % FOLDS == 0)
    yield "Countries, 2010 to 2020, set aside", years[large & aside], "2010"
    yield "Other countries, 2010 to 2020", years[large & ~aside], "2010"

    counties = reference_table("totals/us-counties.csv").query("date > '2000'")
    events = reference_table("vitals/us-counties.csv.gz")
    states = estimate_net_migration(counties, births=events, deaths=events)["totals"]
    yield "US counties, 2010 to 2020", states, "2010"


def migration_scores() -> Iterator[list[Any]]:
    """Mean absolute errors, per thousand people a year."""
    for title, periods, launch in migration_panels():
        is_past = periods["date"].astype(str) < launch
        future = periods[~is_past].groupby("area")[["net_migration", "person_years"]].sum()
        actual, lived = future.to_numpy().T
        until = periods["end_date"].astype(str).max() if "end_date" in periods else "2020-01-01"
        totals = project_migration(
            periods[is_past], None, ["auto", "constant"], until=until, interval=0.8
        )["totals"]
        sums = totals.groupby(["method", "area"])[["net_migration", "lower", "upper"]].sum()
        paths = (*(sums.loc[method]["net_migration"] for method in ("auto", "constant")), 0)
        errors = [f"{1000 * np.mean(np.abs(path - actual) / lived):.2f}" for path in paths]
        held = np.mean(
            (sums.loc["auto"]["lower"] <= actual) & (actual <= sums.loc["auto"]["upper"])
        )
        yield [title, len(actual), *errors, f"{held:.0%}"]


def differential_scores() -> Iterator[list[Any]]:
    """How far a later period's differentials lie from those projected, in percentage points."""
    trials = (
        (
            "Births, Brazil's municipios, 2006-10 to 2016-20",
            "brazil-municipios.csv.gz",
            "births",
            2011,
            10,
        ),
        ("Births, Italy's provinces, 2007-11 to 2012-16", "italy-provinces.csv", "births", 2012, 5),
        ("Deaths, Italy's provinces, 2007-11 to 2012-16", "italy-provinces.csv", "deaths", 2012, 5),
    )
    for title, file, name, launch, years in trials:
        people, events = (reference_table(f"{kind}/{file}") for kind in ("ages", "vitals"))
        project = project_fertility if name == "births" else project_mortality
        before, after = (
            project(
                population=people[people["date"] < str(end + 1)],
                dates=[end],
                **{name: events[events["date"] < str(end)]},
            )["differentials"]
            for end in (launch, launch + years)
        )
        kept = 1 - years / DEFAULT_CONVERGENCE_YEARS
        paths = (1 + (before["differential"] - 1) * kept, before["observed_differential"], 1)
        errors = (100 * np.mean(np.abs(path - after["observed_differential"])) for path in paths)
        yield [title, *(f"{error:.1f}" for error in errors)]


def five_yearly_fertility() -> tuple[np.ndarray, np.ndarray]:
    """Total fertility (countries, periods), and its shares by age."""
    tfr = reference_table("wpp/tfr-five-year.csv").pivot(index="area", columns="date", values="tfr")
    table = reference_table("wpp/fertility-pattern.csv.gz")
    shares = table.pivot(index="area", columns=["date", "age"], values="share").loc[tfr.index]
    return tfr.to_numpy(), shares.to_numpy().reshape(*tfr.shape, -1)


def fertility_shapes() -> dict[str, object]:
    tfr, shares = five_yearly_fertility()
    return {"decline": Decline.fit(tfr), "patterns": ModelPatterns.fit(tfr[:, -1], shares[:, -1])}


def refit(quantity: Quantity) -> None:
    model = quantity.module.fit_model(
        quantity.histories()[0][..., : quantity.last_year - FIRST_YEAR + 1]
    )
    path = Path(str(quantity.module.__file__)).with_name("learned.json")
    parts = vars(model) | (fertility_shapes() if quantity.module is fertility else {})
    path.write_text(to_text(SOURCE, parts), "utf-8")


def main() -> None:
    header = ["Countries", "`auto`", "From one value", "Last decade's drift", "UN", "In 80% band"]
    for quantity in QUANTITIES:
        if "--refit" in sys.argv:
            refit(quantity)
        else:
            rows = (row for launch in TRIALS for row in scores(quantity, launch))
            print_table([quantity.title, *header], rows)
    if "--refit" not in sys.argv:
        header = ["Net migration", "Areas", "`auto`", "`constant`", "None", "In 80% band"]
        print_table(header, migration_scores())
        header = ["Differentials", "Shrunk and converging", "Held as observed", "None"]
        print_table(header, differential_scores())


if __name__ == "__main__":
    main()
