"""A population whose history is known, since it was made a year at a time."""

import numpy as np
import pandas as pd

from censal.cohorts import project_cohorts

MORTALITY = {
    "life_expectancy": pd.DataFrame({"sex": ["female", "male"], "life_expectancy": [74, 69]})
}
FERTILITY = {"tfr": pd.DataFrame({"tfr": [2.6]})}


class World:
    def __init__(self, yearly_migrants):
        ages = np.arange(101)
        shape = 1000 * np.exp(-0.012 * ages - (ages / 78) ** 7)
        base = pd.concat(
            pd.DataFrame({"area": area, "date": "2000-01-01", "sex": sex}, index=ages).assign(
                age=[*map(str, range(100)), "100+"], population=shape
            )
            for area in yearly_migrants
            for sex in ("female", "male")
        )
        totals = pd.DataFrame(yearly_migrants.items(), columns=["area", "net_migration"])
        self.run = project_cohorts(
            base,
            until="2012-01-01",
            mortality=MORTALITY,
            fertility=FERTILITY,
            migration={"totals": totals},
        )
        flows = self.run["components"]
        self.registers = {name: flows[["area", "date", name]] for name in ("births", "deaths")}

    def censuses(self, *years):
        """In five-year groups, so many years after the start."""
        table = self.run["population"].astype({"area": str, "date": str, "sex": str})
        table = table[table["date"].isin([f"{2000 + year}-01-01" for year in years])]
        start = (table["age"].astype(str).str.rstrip("+").astype(int) // 5 * 5).clip(upper=85)
        table = table.assign(age=[f"{age}-{age + 4}" if age < 85 else "85+" for age in start])
        return table.groupby(["area", "date", "sex", "age"], as_index=False)["population"].sum()
