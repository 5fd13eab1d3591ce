"""The error of the model life tables on countries left out of their fit.

`python -m benchmarks.mortality_family --refit` first rewrites the coefficients that ship.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import censal.mortality
from benchmarks.measure import print_table, reference_table
from censal.mortality.family import EARLY_MORTALITY, MODEL_AGES, Family
from censal.mortality.fitting import fit_family
from censal.mortality.life_table import Conventions, LifeTable
from censal.mortality.tables import KEYS, RATES
from censal.mortality.targets import Targets, bend, model_table
from censal.tabular.checks import check_table
from censal.tabular.reading import read_rates

FOLDS = 10
HEADER = (
    "# Fitted to United Nations, World Population Prospects 2019 (CC BY 3.0 IGO),\n"
    "# by `python -m benchmarks.mortality_family --refit`.\n"
)


def predictions(
    observed: LifeTable, earlier: LifeTable, conventions: Conventions, family: Family
) -> dict[str, LifeTable]:
    e0 = observed.life_expectancy
    inputs = {"Life expectancy alone": Targets(e0, {})}
    for term, age in EARLY_MORTALITY.items():
        inputs[f"With `{term}`"] = Targets(e0, {term: observed.dying_between(0, age)})
    tables = {name: model_table(t, MODEL_AGES, conventions, family) for name, t in inputs.items()}
    bent = bend(earlier, Targets(e0, {}), conventions, family)
    return tables | {"With the country's table of 10 to 15 years before as `base`": bent}


def errors(predicted: LifeTable, observed: LifeTable) -> np.ndarray:
    """For each table: mean squared log error, two relative errors, and one in years."""

    def relative(start: int, stop: int) -> np.ndarray:
        ratio = predicted.dying_between(start, stop) / observed.dying_between(start, stop)
        return 100 * np.abs(ratio - 1)

    at_65 = [age.start for age in MODEL_AGES].index(65)
    squared = (np.log(predicted.mx / observed.mx) ** 2).mean(axis=1)
    years = np.abs(predicted.ex - observed.ex)[:, at_65]
    return np.column_stack([squared, relative(0, 5), relative(15, 60), years])


def main() -> None:
    history = check_table(reference_table("un/wpp2019-mx-history.csv"), RATES)
    rates = read_rates(history, RATES.name, "mx", KEYS)
    keys, mx, male = (
        pd.DataFrame(rates.rows.axis),
        rates.cells,
        1.0 * (rates.rows.labels("sex") == "male"),
    )
    if "--refit" in sys.argv:
        path = Path(censal.mortality.__file__).with_name("family.csv")
        path.write_text(HEADER + fit_family(mx, male).to_csv(index=False), encoding="utf-8")

    before = keys.assign(row=range(len(keys))).groupby(["area", "sex"])["row"].shift()
    fold = keys["area"].cat.codes.to_numpy() % FOLDS
    found: dict[str, list[np.ndarray]] = {}
    for left_out in range(FOLDS):
        family = Family.of(fit_family(mx[fold != left_out], male[fold != left_out]))
        rows = (fold == left_out) & before.notna().to_numpy()
        conventions = Conventions(male[rows], "coale_demeny")
        observed = conventions.from_rates(mx[rows], MODEL_AGES)
        earlier = conventions.from_rates(mx[before[rows].astype(int)], MODEL_AGES)
        for name, table in predictions(observed, earlier, conventions, family).items():
            found.setdefault(name, []).append(errors(table, observed))

    means = {name: np.vstack(parts).mean(axis=0) for name, parts in found.items()}
    print_table(
        ["Input", "RMSE of log mx", "5q0, mean error", "45q15, mean error", "e65, mean error"],
        [
            [name, f"{squared**0.5:.3f}", f"{child:.1f}%", f"{adult:.1f}%", f"{years:.2f} years"]
            for name, (squared, child, adult, years) in means.items()
        ],
    )


if __name__ == "__main__":
    main()
