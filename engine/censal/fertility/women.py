"""A census by sex and age may stand for a table of women."""

from dataclasses import replace

import pandas as pd

from censal.errors import Fault, Faults
from censal.fertility.tables import WOMEN_COUNT
from censal.tabular.checks import check_optional_table
from censal.tabular.columns import AGE, POPULATION, SEX, Table


def check_input(frame: pd.DataFrame | None, table: Table, faults: Faults) -> pd.DataFrame | None:
    """As `check_optional_table`. Where `women` are wanted, the female `population` serves too."""
    wants_women = WOMEN_COUNT in table.columns
    if frame is None or not wants_women or "women" in frame or {"sex", "population"} - {*frame}:
        return check_optional_table(frame, table, faults)
    # Without ages, females of all ages would pass for those of reproductive age.
    others = (column for column in table.columns if column.name not in ("age", "women"))
    columns = (*others, AGE, SEX, POPULATION)
    by_sex = replace(table, columns=columns, keys=(*table.keys, "sex"))
    census = check_optional_table(frame, by_sex, faults)
    if census is None:
        return None
    females = census[census["sex"] == "female"]
    if females.empty:
        faults.add(Fault("missing_rows", "Give rows of females.", table.name, column="sex"))
    return females.drop(columns="sex").rename(columns={"population": "women"})
