"""The forecast against the single methods, each panel scored by a model blind to its country.

python -m benchmarks.forecast          print the tables of docs/forecast.md
python -m benchmarks.forecast --speed  time a whole country, beside cohort ratios
python -m benchmarks.forecast --refit  fit the model to all the panels, and write the one that ships
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd

from benchmarks.age_scaling import censuses
from benchmarks.inputs import AREAS
from benchmarks.measure import in_turns, peak_megabytes, print_table, reference_table
from censal.cohort_ratios import project_cohort_ratios
from censal.forecast import (
    ForecastModel,
    backtest_forecast,
    fit_forecast_model,
    forecast_population,
)
from censal.forecast.refit import fit_mortality
from censal.totals import fit_pooled_model
from censal.totals.pooled import shipped_model

SHIPPED = Path(__file__).parent.parent / "engine/censal/forecast/learned.json"
# Only every so many of France's departments teach the bands, which keeps a refit short.
LARGEST_PANEL = 5_000


@dataclass(frozen=True)
class Panel:
    country: str
    censuses: str
    registers: str | None = None
    launch: str | None = None  # left out, the last census but one

    @property
    def name(self) -> str:
        return (self.registers or self.censuses).split(".")[0]

    @property
    def has_ages(self) -> bool:
        return self.censuses.startswith("ages/") and not self.registers


PANELS = (
    Panel("Italy", "ages/italy-provinces.csv", "vitals/italy-provinces.csv"),
    Panel("Denmark", "ages/denmark-municipalities.csv"),
    Panel("Brazil", "ages/brazil-municipios.csv.gz"),
    Panel("Bolivia", "totals/bolivia-comparable-areas.csv"),
    Panel("United States", "totals/us-counties.csv", "vitals/us-counties.csv.gz"),
    Panel("Brazil", "totals/brazil-comparable-areas.csv", "vitals/brazil-municipios.csv.gz"),
    Panel("United States", "ages/florida-counties.csv", launch="2005-07-01"),
    Panel("Puerto Rico", "ages/puerto-rico-municipios.csv", launch="2010-07-01"),
    Panel("Finland", "ages/finland-regions.csv", launch="2015-12-31"),
    Panel("Italy", "ages/italy-provinces.csv"),
    Panel("Peru", "ages/peru-districts.csv.gz"),
    Panel("United States", "totals/us-counties.csv"),
    Panel("Brazil", "totals/brazil-comparable-areas.csv"),
    Panel("Mexico", "totals/mexico-municipios.csv"),
    Panel("France", "totals/france-communes.csv"),
    Panel("Puerto Rico", "totals/puerto-rico-municipios.csv"),
)
OFFICIAL = {"vitals/brazil-municipios": "vitals/brazil-official-estimates.csv"}


@cache
def tables_of(panel: Panel) -> dict[str, pd.DataFrame]:
    """Without the areas that have nobody at some date. Beside registers, totals alone."""
    population = reference_table(panel.censuses)
    totals = population.groupby(["area", "parent", "date"], as_index=False)["population"].sum()
    kept = set(totals["area"]) - set(totals["area"][totals["population"] == 0])
    if not panel.registers:
        return {"population": population[population["area"].isin(kept)]}
    events = reference_table(panel.registers).query("area in @kept")
    registers = {name: events for name in ("births", "deaths") if events[name].notna().any()}
    return {"population": totals[totals["area"].isin(events["area"])], **registers}


def _sample(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    population = tables["population"]
    step = -(-population["area"].nunique() // LARGEST_PANEL)
    parents = sorted(population["parent"].unique())[::step]
    return tables | {"population": population[population["parent"].isin(parents)]}


@cache
def _mortality() -> np.ndarray:
    countries = reference_table("wpp/wpp2019-population.csv.gz")
    return fit_mortality(countries[countries["date"] >= "1980"], reference_table("wpp/e0.csv"))


@cache
def model_without(country: str | None, panels: Sequence[Panel] = PANELS) -> ForecastModel:
    """`auto` is refitted too, if it had learnt from that country."""
    others = [panel for panel in panels if panel.country != country]
    taught = {
        p.name: tables_of(p)["population"] for p in others if p.name[7:] in shipped_model().panels
    }
    taught = {name: table for name, table in taught.items() if name.startswith("totals/")}
    is_blind = len(taught) == len(shipped_model().panels)
    trend = None if is_blind else fit_pooled_model(taught, ["auto"])
    return fit_forecast_model({p.name: _sample(tables_of(p)) for p in others}, _mortality(), trend)


def measures(panel: Panel, model: ForecastModel) -> dict[str, float]:
    """Ratios of mean absolute percent errors, and the percent of counts inside the 80% band."""

    def backtest(control: str) -> dict[str, pd.DataFrame]:
        launches = [panel.launch] if panel.launch else "last"
        options = {"launches": launches, "targets": "last", "registers_until": "target"}
        return backtest_forecast(**tables_of(panel), **options, control=control, model=model).tables

    run = backtest("observed")
    summary = run["summary"].set_index("method")
    own = summary.loc["forecast"]
    found = {"error": own["mape"], "totals": own["mape"] / summary.loc["auto", "mape"]}
    found["inside"] = own["coverage"]
    if panel.name in OFFICIAL:
        found["official"] = own["mape"] / _official_error(panel, run["errors"])
    if panel.has_ages:
        found["cells"] = own["cell_error"] / summary.loc["hamilton_perry", "cell_error"]
        cells = run["errors_by_age"].query("method == 'forecast'")
        found["cells_inside"] = (
            100 * cells["observed"].between(cells["lower"], cells["upper"]).mean()
        )
    free = backtest("projected")["summary"].set_index("method")
    found["free"] = free.loc["forecast", "mape"] / free.loc["auto", "mape"]
    return found | {"free_inside": free.loc["forecast", "coverage"]}


def _official_error(panel: Panel, errors: pd.DataFrame) -> float:
    """That of the office's own last estimate, prorated to the same true totals."""
    counted = errors.query("method == 'forecast'").astype({"area": str}).set_index("area")
    estimate = reference_table(OFFICIAL[panel.name]).set_index("area")["population"][counted.index]
    sums = (
        pd.DataFrame({"true": counted["observed"], "own": estimate})
        .groupby(counted["parent"])
        .transform("sum")
    )
    return 100 * (estimate * sums["true"] / sums["own"] / counted["observed"] - 1).abs().mean()


COLUMNS = {
    "error": ("Error, %", ".2f"),
    "totals": ("Totals / `auto`", ".3f"),
    "inside": ("In the band", ".0f"),
    "cells": ("Cells / Hamilton-Perry", ".3f"),
    "cells_inside": ("Cells in the band", ".0f"),
    "free": ("No controls: totals / `auto`", ".3f"),
    "free_inside": ("In the band", ".0f"),
}


def _headlines(found: dict[Panel, dict[str, float]]) -> Iterator[list[str]]:
    registers = [found[p] for p in found if p.registers]
    ages = [found[p] for p in found if p.has_ages]
    totals = [found[p] for p in found if not (p.registers or p.has_ages)]
    for evidence, measure, rows, key in (
        (
            "Totals, and registers up to the target; controls",
            "Totals / `auto`",
            registers,
            "totals",
        ),
        ("Brazil, the same", "Totals / IBGE's official estimate", registers, "official"),
        ("Censuses by age; controls", "Totals / `auto`", ages, "totals"),
        ("The same; no controls", "Totals / `auto`", ages, "free"),
        ("The same; controls", "Cells / Hamilton-Perry", ages, "cells"),
        ("Totals alone; controls", "Totals / `auto`", totals, "totals"),
    ):
        ratios = [row[key] for row in rows if key in row]
        yield [
            evidence,
            measure,
            f"{geometric_mean(ratios):.3f}",
            f"{max(ratios):.2f}",
            str(len(ratios)),
        ]
    inside = [row["inside"] for row in found.values()]
    span = f"{min(inside):.0f}-{max(inside):.0f}%"
    yield [
        "Each of these with controls",
        "Inside the 80% band",
        f"{np.mean(inside):.0f}%",
        span,
        str(len(inside)),
    ]


def print_accuracy(panels: Sequence[Panel] = PANELS) -> None:
    found = {panel: measures(panel, model_without(panel.country, panels)) for panel in panels}
    print_table(
        ["Panel", *(heading for heading, _ in COLUMNS.values())],
        (
            [panel.name]
            + [format(row[key], style) if key in row else "" for key, (_, style) in COLUMNS.items()]
            for panel, row in found.items()
        ),
    )
    print()
    print_table(["Evidence", "Measure", "Mean", "Worst", "Panels"], _headlines(found))


def _national_runs(areas: int) -> list[Callable[[], object]]:
    """A forecast with bands and both registers, and cohort ratios, yearly for 25 years."""
    population, random = censuses(areas), np.random.default_rng(0)
    sizes = population.groupby("area")["population"].sum() / 3
    years = pd.MultiIndex.from_product([sizes.index, range(2000, 2026)], names=["area", "date"])
    events = years.to_frame(index=False)
    for name, rate in (("births", 0.02), ("deaths", 0.008)):
        events[name] = random.poisson(rate * sizes.to_numpy().repeat(26))
    dates = [f"{year}-08-01" for year in range(2023, 2048)]
    return [
        lambda: forecast_population(population, dates=dates, births=events, deaths=events),
        lambda: project_cohort_ratios(population, dates=dates),
    ]


def print_speed() -> None:
    works = [*_national_runs(AREAS), _national_runs(AREAS // 10)[0]]
    own, ratios, small = in_turns(*works, turns=3, repeats=1, clock=time.process_time)
    print_table(
        ["Forecast", "Beside cohort ratios", "Beside a tenth of the areas", "Peak memory"],
        [
            [
                f"{own:.1f} s",
                f"{own / ratios:.1f}×",
                f"{own / small:.1f}×",
                f"{peak_megabytes():.0f} MB",
            ]
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refit", action="store_true")
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    if arguments.refit:
        SHIPPED.write_text(model_without(None).to_json(), encoding="utf-8")
        print(f"Wrote {SHIPPED}.")
    elif arguments.speed:
        print_speed()
    else:
        print_accuracy()


if __name__ == "__main__":
    main()
