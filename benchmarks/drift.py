"""Run statsforecast's random walk with drift on a CSV of censuses, once for each line of input.

statsforecast needs an older pandas than Censal, so this runs in an environment of its own.
"""

import sys

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import RandomWalkWithDrift

censuses = pd.read_csv(sys.argv[1], dtype={"area": str}, keep_default_na=False)
steps = censuses["date"].rank(method="dense").astype(int)
table = pd.DataFrame({"unique_id": censuses["area"], "ds": steps, "y": censuses["population"]})


def forecast():
    return StatsForecast([RandomWalkWithDrift()], freq=1).forecast(df=table, h=1)


for _ in sys.stdin:
    print(len(forecast()), flush=True)
