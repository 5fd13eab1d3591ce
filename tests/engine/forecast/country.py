"""A simulated country, whose true people and events a test knows; and what every forecast obeys."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

FIRST, LAST = 1990, 2030
AGES = [*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+"]
TFR = 2.2


@dataclass(frozen=True)
class Country:
    """People are counted on 1 January, so that a calendar year's events lie between two counts."""

    labels: pd.DataFrame
    people: np.ndarray  # (areas, years from FIRST, sexes, ages 0 to 100)
    events: dict[str, np.ndarray]  # (areas, years from FIRST)

    def by_age(self, *years, edges=range(0, 81, 5)):
        edges = list(edges)
        ages = [f"{a}-{b - 1}" for a, b in pairwise(edges)] + [f"{edges[-1]}+"]
        counts = np.add.reduceat(self.people[:, np.array(years) - FIRST], edges, axis=3)
        keys = [self.labels["area"], [f"{year}-01-01" for year in years], ["female", "male"], ages]
        index = pd.MultiIndex.from_product(keys, names=["area", "date", "sex", "age"])
        return index.to_frame(index=False).assign(population=counts.ravel()).merge(self.labels)

    def totals(self, *years):
        keys = ["area", "parent", "date"]
        return self.by_age(*years).groupby(keys, as_index=False)["population"].sum()

    def controls(self, *years, by=()):
        sums = self.by_age(*years).groupby(["parent", "date", *by], as_index=False)["population"]
        return sums.sum().rename(columns={"parent": "area"})

    def register(self, name, first, last):
        years = np.arange(first, last + 1)
        index = pd.MultiIndex.from_product([self.labels["area"], years], names=["area", "date"])
        counts = self.events[name][:, years - FIRST].ravel()
        return index.to_frame(index=False).assign(**{name: counts})

    def registers(self, first, last, names=("births", "deaths")):
        return {name: self.register(name, first, last) for name in names}

    def error(self, result, year):
        """The mean absolute percent error of the totals."""
        found = figures(result["totals"], date=f"{year}-01-01")
        return 100 * np.abs(found / self.people[:, year - FIRST].sum(axis=(1, 2)) - 1).mean()


@cache
def simulated_country(areas=6, parents=2, seed=0):
    """Fertility and mortality never change. Each area's migration takes a turn every ten years."""
    random, age = np.random.default_rng(seed), np.arange(101)
    dying = np.array([[0.8], [1.2]]) * (0.0006 + 4e-5 * np.exp(0.092 * age) + 0.012 * (age == 0))
    fertility = np.exp(-(((age - 27) / 8.5) ** 2)) * (age >= 15) * (age < 50)
    fertility *= TFR / fertility.sum()
    moving = 0.6 + 1.5 * np.exp(-(((age - 25) / 10) ** 2))
    shape = np.cumprod(1 - dying, axis=1) * np.exp(-0.012 * age)
    people = np.round(random.lognormal(10, 0.6, (areas, 1, 1)) * shape / shape.sum())
    path, events, rate = [], [], random.normal(0, 0.008, (areas, 1, 1))
    for year in range(FIRST, LAST + 1):
        path.append(people)
        if year % 10 == 0:
            rate = 0.5 * rate + random.normal(0, 0.008, rate.shape)
        births = random.poisson(people[:, 0] @ fertility)
        deaths = random.binomial(people.astype(int), dying)
        moved = np.floor((people - deaths) * rate * moving + random.random(people.shape))
        stayed = people - deaths + moved
        people = np.roll(stayed, 1, axis=2)
        people[..., -1] += stayed[..., -1]
        girls = random.binomial(births, 0.488)
        people[..., 0] = np.column_stack([girls, births - girls])
        events.append([births, deaths.sum(axis=(1, 2)), moved.sum(axis=(1, 2))])
    labels = pd.DataFrame(
        {
            "area": [f"A{number:03}" for number in range(areas)],
            "parent": [f"P{number * parents // areas}" for number in range(areas)],
        }
    )
    names = ("births", "deaths", "net_migration")
    flows = dict(zip(names, np.transpose(events, (1, 2, 0)), strict=True))
    return Country(labels, np.stack(path, axis=1), flows)


def rows_of(table, **labels):
    for key, label in labels.items():
        table = table[table[key] == label]
    return table


def figures(table, column="population", **labels):
    return rows_of(table, **labels)[column].to_numpy()


def warned(result, code):
    return {area for each in result.warnings if each.code == code for area in each.all_areas}


def _sums(table, column="population", keys=("variant", "area", "date")):
    return table.groupby([key for key in keys if key in table], dropna=False)[column].sum()


def assert_coherent(result, whole=False):
    """Ages add up to totals, areas to the whole, and components and evidence to the change."""
    tables, totals = result.tables, result["totals"]
    for table in tables.values():
        if "population" in table:
            assert (table["population"] >= 0).all()
            assert np.isfinite(table["population"]).all()
            assert not whole or (table["population"] % 1 == 0).all()
        if "lower" in table:
            assert table["population"].between(table["lower"] - 1e-6, table["upper"] + 1e-6).all()
            assert (table["lower"] >= 0).all()
            assert np.isfinite(table["upper"]).all()
    for detail, total in (("population", "totals"), ("parents_by_age", "parents")):
        if detail in tables:
            assert_allclose(_sums(tables[detail]), _sums(tables[total]), atol=1e-6)
    if "parents" in tables:
        everyone = tables["parents"][tables["parents"]["area"].isna()]
        keys = ("variant", "date")
        assert_allclose(_sums(everyone, keys=keys), _sums(totals, keys=keys), atol=1e-6)
    if "components" in tables:
        steps = tables["components"].dropna(subset="net_migration")
        flows = steps.eval("births - deaths + net_migration + net_adjustment")
        assert_allclose(flows, steps.eval("end_population - start_population"), atol=1e-5)
        assert (steps[["births", "deaths"]] >= 0).all(axis=None)
    launch = _sums(totals) - _sums(tables["evidence"], "contribution")
    assert np.isfinite(tables["evidence"]["contribution"]).all()
    by_area = launch.groupby("area") if "area" in totals else launch
    assert_allclose(by_area.min(), by_area.max(), atol=1e-5)
