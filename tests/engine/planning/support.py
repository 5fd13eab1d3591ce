import pandas as pd

AGES = ("0-19", "20-39", "40-64", "65+")


def people(counts, ages=AGES, column="population", **labels):
    """`people({2020: (4, 3, 2, 1)}, area="A")`."""
    return pd.DataFrame(
        {**labels, "date": date, "age": age, column: count}
        for date, row in counts.items()
        for age, count in zip(ages, row, strict=True)
    )


BASE = {2020: (4000, 3000, 2000, 1000)}
FUTURE = BASE | {2030: (3000, 3000, 3000, 2000)}
