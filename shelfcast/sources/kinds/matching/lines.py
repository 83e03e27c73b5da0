"""The lines of approved orders, as both kinds of matching take and name them."""

from typing import Any

import polars as pl

from shelfcast.pipeline.core.phrases import counted, some

Row = dict[str, Any]
IS_LIVE = (pl.col("outstanding") > 0) | (pl.col("listed") > 0).fill_null(False)


def event(line: Row, action: str, **more: object) -> Row:
    return {"action": action, "reference": line["reference"], "position": line["position"], **more}


def named(lines: list[Row]) -> str:
    return f"{counted(len(lines), 'line')} of {some(dict.fromkeys(line['reference'] for line in lines))}"
