"""Does shrinkage lower the error of small areas' fertility rates?

Each of Korea's regions is thinned to a small area: a share of its women is kept, and each birth
is kept with that probability. Rates from what is left are scored against the whole region's.
"""

import numpy as np
import pandas as pd

from benchmarks.measure import print_table, reference_table
from censal.fertility import measure_fertility

SHARES = (0.001, 0.003, 0.01, 0.03, 0.1)
DRAWS = 20


def thinned_errors(regions: pd.DataFrame, share: float, random: np.random.Generator) -> np.ndarray:
    """Root mean square errors of age-specific and total rates: as observed, and as shrunk."""
    regions = regions.rename(columns={"year": "date"})
    kept = regions.assign(
        births=random.binomial(regions.births, share), women=regions.women * share
    )
    truth, estimate = (
        measure_fertility(regions, regions),
        measure_fertility(kept, kept, shrink=True),
    )
    return np.array(
        [
            [
                np.sqrt(np.mean((estimate[table][prefix + rate] - truth[table][rate]) ** 2))
                for table, rate in (("by_age", "asfr"), ("indicators", "total_fertility_rate"))
            ]
            for prefix in ("observed_", "")
        ]
    )


def main() -> None:
    regions, random = reference_table("fertility/korea-regions.csv"), np.random.default_rng(0)
    births = regions.groupby(["area", "year"]).births.sum().median()
    rows = []
    for share in SHARES:
        observed, shrunk = np.mean(
            [thinned_errors(regions, share, random) for _ in range(DRAWS)], 0
        )
        errors = [
            f"{observed[0]:.5f}",
            f"{shrunk[0]:.5f}",
            f"{observed[1]:.4f}",
            f"{shrunk[1]:.4f}",
        ]
        rows.append([f"{share:.1%}", f"{births * share:,.0f}", *errors])
    header = ["Kept", "Median births", "`asfr`, observed", "shrunk", "TFR, observed", "shrunk"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
