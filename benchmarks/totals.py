"""Every method for totals on France's communes: time against a tenth of them, and memory."""

import pandas as pd

from benchmarks.measure import median_seconds, peak_megabytes, print_table, reference_table
from censal.totals import project_totals
from censal.totals.catalogue import METHODS

RATES = pd.DataFrame({"crude_birth_rate": [0.012], "crude_death_rate": [0.009]})


def project(population):
    methods = [method.name for method in METHODS]
    return project_totals(population, range(2016, 2036), methods, crude_rates=RATES)


def main():
    france = reference_table("totals/france-communes.csv")
    tenth = france[france["area"].isin(france["area"].unique()[::10])]
    small = median_seconds(lambda: project(tenth), repeats=3)
    large = median_seconds(lambda: project(france), repeats=3)
    row = (
        f"All {len(METHODS)} methods, 35,306 areas, 20 dates",
        "A tenth of the areas",
        f"{large / small:.1f}× ({large:.1f} s)",
        f"{peak_megabytes():.0f} MB",
    )
    print_table(("Work", "Beside", "Ratio", "Peak memory"), [row])


if __name__ == "__main__":
    main()
