"""`shelfcast compile`: the first run's wait, at a time of the user's choosing."""

from datetime import date
from pathlib import Path
from typing import Any

_DAYS = 800  # enough for a yearly season


def compile() -> None:
    """Compile the models for this machine, so that no run has to. Do it after installing or upgrading."""
    import numpy as np
    import polars as pl

    from shelfcast.api import forecast
    from shelfcast.cli.terminal import Terminal
    from shelfcast.demo_files import demo_files
    from shelfcast.running.compiling import announced_compiling

    monthly: dict[str, Any] = demo_files()
    days = pl.DataFrame({"date": np.datetime64(date(2020, 1, 1)) + np.arange(_DAYS)})
    daily = days.join(pl.DataFrame({"item": ["a", "b", "c"]}), how="cross")
    is_in_season = (pl.col("item") != "c") | pl.col("date").dt.month().is_in([6, 7])
    daily = daily.with_columns(quantity=is_in_season * pl.Series(np.random.default_rng(0).poisson(5, daily.height)))
    daily = daily.with_columns(location=pl.lit("store"))
    network: dict[str, Any] = {
        "locations": pl.DataFrame({"location": "store", "source": "depot"}),
        "stock": pl.DataFrame({"item": "a", "location": ["store", "depot"], "on_hand": 1}),
    }
    with Terminal() as terminal, announced_compiling(terminal):
        for results in (forecast(monthly.pop("sales"), **monthly), forecast(daily, **network)):
            list(results.values())
        _compile_modules()
        terminal.say("The models are compiled.")


def _compile_modules() -> None:
    """Where Python is told to write no bytecode, as in many containers, each run would parse a checkout again."""
    from compileall import compile_dir

    package = Path(__file__).parents[1]
    for folder in (package, *filter(Path.is_symlink, package.iterdir())):
        compile_dir(folder, quiet=2)
