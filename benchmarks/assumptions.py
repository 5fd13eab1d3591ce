"""The errors of `auto` for fertility and life expectancy, on countries and years it has not seen.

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

from benchmarks.measure import print_table, reference_table
from censal.fertility.future import auto as fertility
from censal.fertility.future.patterns import ModelPatterns
from censal.fertility.future.phases import Decline
from censal.mortality.future import auto as mortality
from censal.trends.fitting import to_text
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
    Quantity("Total fertility", "tfr", "tfr", fertility, fertility.future_tfr),
    Quantity(
        "Life expectancy", "e0", "life_expectancy", mortality, mortality.future_life_expectancy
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
    model = quantity.module.fit_model(quantity.histories()[0])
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


if __name__ == "__main__":
    main()
