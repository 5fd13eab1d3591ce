"""Fit the family of model life tables to a collection of death rates."""

import numpy as np
import pandas as pd

from censal.mortality.family import EARLY_MORTALITY, LEVELS, MODEL_AGES, Family, level_weights
from censal.mortality.life_table import Conventions
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.numerics.arrays import Floats
from censal.tabular.columns import SEXES


def fit_family(mx: Floats, male: Floats) -> pd.DataFrame:
    """Least squares on log rates (tables, MODEL_AGES), by sex. Gives the rows of `family.csv`."""
    table = Conventions(male, DEFAULT_FIRST_AGES).from_rates(mx, MODEL_AGES)
    e0 = table.life_expectancy

    def regress(predictors: Floats, values: Floats) -> Floats:
        by_sex = [np.linalg.lstsq(predictors[male == s], values[male == s])[0] for s in (0, 1)]
        return np.vstack(by_sex)

    terms = {"level": regress(level_weights(e0), np.log(mx))}
    usual = Family(terms | dict.fromkeys(EARLY_MORTALITY, np.zeros_like(terms["level"])))
    residuals = np.log(mx / usual.rates(e0, male, MODEL_AGES))
    weights = level_weights(e0.clip(LEVELS[0], LEVELS[-1]))
    for term, age in EARLY_MORTALITY.items():
        excess = usual.excess(term, table.dying_between(0, age), e0, male)
        terms[term] = regress(weights * excess[:, None], residuals)

    index = pd.MultiIndex.from_product(
        [list(terms), SEXES, LEVELS.astype(int).tolist()], names=["term", "sex", "life_expectancy"]
    )
    labels = [age.label for age in MODEL_AGES]
    return pd.DataFrame(np.vstack(list(terms.values())), index, labels).round(4).reset_index()
