"""Prints the seconds that one fit and forecast of statsforecast's AutoETS takes on a file, with all cores.

It runs in an environment of its own: `pip install statsforecast pyarrow`.
"""

import sys
import time

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS, Naive


def filled(sales):
    """Absent rows are zeros, from each series' first sale on."""
    wide = sales.pivot(index="date", columns="item", values="quantity").fillna(0.0)
    rows = wide.where((wide != 0).cummax()).stack().dropna().rename("y").reset_index()
    return pd.DataFrame({"unique_id": rows["item"].astype(str), "ds": pd.to_datetime(rows["date"]), "y": rows["y"]})


if __name__ == "__main__":
    sales = filled(pd.read_parquet(sys.argv[1]))
    peer = StatsForecast([AutoETS(season_length=12)], freq="MS", n_jobs=-1, fallback_model=Naive())
    start = time.perf_counter()
    peer.forecast(df=sales, h=int(sys.argv[2]))
    print(time.perf_counter() - start)
