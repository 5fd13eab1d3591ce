"""`auto` against the best classical method in hindsight, on panels that its model has not seen.

python -m benchmarks.auto            the last census of each panel
python -m benchmarks.auto --rolling  also every launch and horizon, with and without controls,
                                     and the bands between censuses
"""

import argparse
from collections.abc import Iterator, Mapping
from statistics import geometric_mean

import numpy as np
import pandas as pd

from benchmarks.measure import print_table, reference_table
from censal.totals import PooledModel, backtest_totals, fit_pooled_model, project_totals
from censal.totals.catalogue import DEFAULT_BACKTEST_METHODS

PANELS = (
    "us-counties",
    "brazil-comparable-areas",
    "mexico-municipios",
    "france-communes",
    "puerto-rico-municipios",
)
# No model learns from these, so they are scored with the one that ships.
SMALL_PANELS = ("totals/rio-negro", "totals/merida", "ages/finland-regions")
CLASSICAL = (
    *(name for name in DEFAULT_BACKTEST_METHODS if name not in ("auto", "damped_trend")),
    {"name": "linear", "base_intervals": 2, "label": "linear, two intervals"},
)
LEVEL = 0.8
CONTROLS = ("observed", "none")
HORIZONS = {"4-7": 7, "8-14": 14, "15-24": 24, "25-33": 33}


def _areas_with_zero(population: pd.DataFrame) -> pd.Index:
    """Areas with a zero at any date are not scored."""
    totals = population.groupby(["area", "date"])["population"].sum()
    return totals[totals == 0].index.get_level_values("area")


def scores(population: pd.DataFrame, model: PooledModel | None, **options: object) -> pd.DataFrame:
    """A row for each launch and target, with a column for each classical method's error."""
    with_zero = _areas_with_zero(population)

    def errors(methods: object, **more: object) -> pd.DataFrame:
        frame = backtest_totals(population, methods, **options, **more)["errors"]
        frame = frame[~frame["area"].isin(with_zero)]
        return frame.assign(error=frame["percent_error"].abs())

    case = ["launch", "horizon"]
    classical = errors(CLASSICAL).pivot_table("error", case, "method")
    auto = errors(["auto"], interval=LEVEL, pooled_model=model)
    auto["coverage"] = 100 * auto["observed"].between(auto["lower"], auto["upper"])
    table = auto.groupby(case)[["error", "coverage"]].mean()
    table = table.assign(best=classical.idxmin(axis=1), best_error=classical.min(axis=1))
    return table.assign(ratio=table["error"] / table["best_error"]).join(classical).reset_index()


def last_census_row(name: str, population: pd.DataFrame, model: PooledModel | None) -> list[object]:
    row = scores(population, model, control="observed").iloc[0]
    return [name, row["best"], *row[["best_error", "error", "ratio", "coverage"]]]


def print_last_census(rows: list[list[object]]) -> None:
    header = ["Panel", "Best classical", "Its error", "`auto`", "Ratio", "80% coverage"]
    formats = ("", "", ".2f", ".2f", ".3f", ".1f")
    print_table(
        header,
        (
            ["" if c is None else format(c, f) for c, f in zip(row, formats, strict=True)]
            for row in rows
        ),
    )
    print()


def print_rolling(
    panels: Mapping[str, pd.DataFrame], models: Mapping[str, PooledModel], control: str
) -> None:
    """Geometric mean ratio and mean coverage, by horizon, over all launches."""
    tables = {}
    for name, population in panels.items():
        launches = sorted(population["date"].unique())[1:-1]
        table = pd.concat(
            scores(population, models.get(name), control=control, launches=[launch], targets="all")
            for launch in launches
        )
        table["years"] = pd.cut(table["horizon"], [0, *HORIZONS.values()], labels=list(HORIZONS))
        tables[name] = table.dropna(subset="years").assign(panel=name)
    tables["The five large panels"] = pd.concat(tables[name] for name in PANELS)
    header = [f"Control: {control}", *(f"{years} years" for years in HORIZONS), "All", "One rival"]
    print_table(
        header, ([name, *_by_horizon(table), _one_rival(table)] for name, table in tables.items())
    )
    print()


def _one_rival(table: pd.DataFrame) -> str:
    """The ratio to the one classical method that does best over all the rows, and its name."""
    labels = [each if isinstance(each, str) else each["label"] for each in CLASSICAL]
    logs = np.log(table[labels].rdiv(table["error"], axis=0))
    ratios = np.exp(logs.groupby(table["panel"].to_numpy()).mean().mean())
    return f"{ratios.max():.2f} {ratios.round(9).idxmax()}"


def _by_horizon(table: pd.DataFrame) -> Iterator[str]:
    for part in (*(table[table["years"] == years] for years in HORIZONS), table):
        panels = part.groupby("panel").agg({"ratio": geometric_mean, "coverage": "mean"})
        if panels.empty:
            yield ""
        else:
            yield f"{geometric_mean(panels['ratio']):.2f} ({panels['coverage'].mean():.0f})"


def coverage_between(population: pd.DataFrame, model: PooledModel | None, control: str) -> float:
    """Hide each census but the first and the last in turn, and interpolate it."""
    counts = population.groupby(["date", "area"])["population"].sum()
    scored = ~counts.index.get_level_values("area").isin(_areas_with_zero(population))
    totals = population.groupby([key for key in ("parent", "date") if key in population])
    controls = totals["population"].sum().reset_index().rename(columns={"parent": "area"})
    coverages = []
    for date in sorted(population["date"].unique())[1:-1]:
        bands = project_totals(
            population[population["date"] != date],
            [date],
            controls=controls if control == "observed" else None,
            interval=LEVEL,
            pooled_model=model,
        )["population"].set_index("area")
        observed = counts[scored][date]
        bands = bands.loc[observed.index]
        coverages.append(100 * observed.between(bands["lower"], bands["upper"]).mean())
    return sum(coverages) / len(coverages)


def print_between(panels: Mapping[str, pd.DataFrame], models: Mapping[str, PooledModel]) -> None:
    print_table(
        ["Between censuses", *(f"Control: {control}" for control in CONTROLS)],
        (
            [name, *(f"{coverage_between(table, models.get(name), c):.0f}" for c in CONTROLS)]
            for name, table in panels.items()
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rolling", action="store_true")
    rolling = parser.parse_args().rolling
    panels = {name: reference_table(f"totals/{name}.csv") for name in PANELS}
    small = {path.split("/")[1]: reference_table(f"{path}.csv") for path in SMALL_PANELS}
    models = {
        name: fit_pooled_model({n: p for n, p in panels.items() if n != name}, ["auto"])
        for name in PANELS
    }

    rows = [last_census_row(name, panels[name], models[name]) for name in PANELS]
    ratios, coverages = zip(*(row[-2:] for row in rows), strict=True)
    mean = ["Mean", None, None, None, geometric_mean(ratios), sum(coverages) / len(rows)]
    print_last_census([*rows, mean])
    print_last_census([last_census_row(name, table, None) for name, table in small.items()])
    if rolling:
        for control in CONTROLS:
            print_rolling(panels | small, models, control)
        print_between(panels | small, models)


if __name__ == "__main__":
    main()
