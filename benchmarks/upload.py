"""Time uploads: a million rows against pandas, and a part that is added against its size."""

import io
import random
import tempfile
import time
from itertools import count

import numpy as np
import pandas as pd

from benchmarks.measure import in_turns, median_seconds, print_table
from censal_service.cli.failures import open_database
from censal_service.files.reading import Hints, Source
from censal_service.jobs.uploads import Delivery, store_upload
from censal_service.settings import Settings
from censal_service.store.database import Scope
from censal_service.store.keys import Keys

ROWS = 1_000_000


def census(fractional: bool, **keys: list[str]) -> bytes:
    """As many areas as it takes to fill the rows, with every combination of `keys`."""
    size = ROWS // int(np.prod([len(labels) for labels in keys.values()]))
    labels = {"area": [f"{number:06}" for number in range(1, size + 1)], **keys}
    frame = pd.MultiIndex.from_product(list(labels.values()), names=labels).to_frame(index=False)
    frame.insert(1, "parent", "P" + frame["area"].str[:4])
    persons = np.random.default_rng(0).lognormal(8, 1.5, len(frame))
    frame["population"] = persons if fractional else persons.astype(int)
    return frame.to_csv(index=False).encode()


def shuffled(data: bytes) -> bytes:
    header, *lines = data.splitlines()
    random.Random(0).shuffle(lines)
    return b"\n".join([header, *lines])


def two_censuses(size: int, coded: bool) -> list[bytes]:
    """By sex, in 30 states. Without codes, one name in fifty is spelled otherwise in the second."""
    draw = np.random.default_rng(0)
    syllables = [first + second for first in "bcdlmnprst" for second in "aeiou"]
    names = ["".join(name).title() for name in draw.choice(syllables, (size, 5))]
    areas = pd.DataFrame({"Estado": [f"Norte {n % 30}" for n in range(size)], "Municipio": names})
    if coded:
        areas.insert(0, "Clave", [f"{n % 30 + 1:02}{n:05}" for n in range(size)])
    later = areas.assign(Municipio=[f"{n}s" if at % 50 == 0 else n for at, n in enumerate(names)])
    return [
        frame.assign(**{sex: draw.integers(100, 90_000, size) for sex in ("Hombres", "Mujeres")})
        .to_csv(index=False)
        .encode()
        for frame in (areas, later)
    ]


def time_added_parts(scope: Scope, settings: Settings) -> None:
    def seconds(size: int, coded: bool) -> float:
        name, (first, second) = f"parts-{size}-{coded}".lower(), two_censuses(size, coded)
        store_upload(Delivery(name, [Source(first)], Hints(date="2010")), scope, settings)
        part = Delivery(name, [Source(second)], Hints(date="2020"), add=True)
        return median_seconds(lambda: store_upload(part, scope, settings), 1, time.process_time)

    rows = []
    for label, coded in (("By code", True), ("By name", False)):
        usual, large = seconds(5_000, coded), seconds(50_000, coded)
        rows.append([label, f"{usual:.2f}", f"{large:.2f}", f"{large / usual:.1f}"])
    print_table(["Adding a census", "5,000 areas, CPU s", "50,000 areas, CPU s", "Ratio"], rows)


def main() -> None:
    years = [f"{year}-07-01" for year in range(1980, 2021, 10)]
    ages = [f"{age}-{age + 4}" for age in range(0, 100, 5)]
    files = {
        "5,000 areas by sex and age": census(False, date=years, sex=["female", "male"], age=ages),
        "200,000 areas": census(False, date=years),
        "200,000 areas, with decimals": census(True, date=years),
        "200,000 areas, in no order": shuffled(census(False, date=years)),
    }
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{folder}/censal.db")
        database, names = open_database(settings), count()
        scope = Scope(database, Keys(database).organization_id(None))

        def compare(data: bytes) -> list[str]:
            def upload() -> None:
                store_upload(Delivery(f"d{next(names)}", [Source(data)], Hints()), scope, settings)

            def with_pandas() -> None:
                pd.read_csv(io.BytesIO(data)).to_parquet(io.BytesIO())

            ours, base = in_turns(upload, with_pandas, turns=5, repeats=1, clock=time.process_time)
            return [f"{ours:.2f}", f"{base:.2f}", f"{ours / base:.1f}"]

        header = ["File", "Upload, CPU s", "pandas, CPU s", "Ratio"]
        print_table(header, [[name, *compare(data)] for name, data in files.items()])
        time_added_parts(scope, settings)


if __name__ == "__main__":
    main()
