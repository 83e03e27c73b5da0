"""What a planner types over wins. An earlier adjustment that cannot hold beside it is withdrawn."""

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import some
from shelfcast.pipeline.plan.conflicts import in_words, states_of
from shelfcast.pipeline.plan.lives import Lives

_SHOWN = 3


def giving_way(lives: Lives, earlier: pl.DataFrame, new: pl.DataFrame) -> list[int]:
    """The numbers of the earlier adjustments to withdraw.

    Raises if the new ones contradict each other or fall after a stop, or if one in their way covers other periods too.
    """
    first, gone, old_conflicts = new["adjustment"][0], list[int](), None
    while True:
        entered, conflicts = states_of(lives, pl.concat([earlier.remove(pl.col("adjustment").is_in(gone)), new]))
        if conflicts and old_conflicts is None:
            old_conflicts = states_of(lives, earlier)[1]
        clashes = [[own, *rest] for own, rest in conflicts.items() if own not in (old_conflicts or ())]
        if not clashes:
            break
        for clash in clashes:
            gone += _covered(entered.filter(pl.col("adjustment").is_in(clash)), first)
    stopped = entered.filter(pl.col("adjustment") >= first, pl.coalesce("set", "add") > 0, state="stopped")
    if stopped.height:
        raise ShelfcastError(f"This falls after a stop: {_named(stopped)}. Move the stop, or leave it out.")
    return sorted(set(gone))


def _covered(clash: pl.DataFrame, first_new: int) -> list[int]:
    """The earlier ones whose every period a new one has too."""
    new, old = clash.filter(pl.col("adjustment") >= first_new), clash.filter(pl.col("adjustment") < first_new)
    spans = new.select("first", "last").rows()
    covered = [
        number
        for number, first, last in old.select("adjustment", pl.col("first").clip(0), "last").rows()
        if all(any(start <= step <= end for start, end in spans) for step in range(first, last + 1))
    ]
    if not covered:
        remedy = "Undo the earlier change, or change the new one." if old.height else "Change one of them."
        raise ShelfcastError(
            f"These cannot all hold: {_named(clash)}. A sum must leave room for the parts that are set. {remedy}"
        )
    return covered


def _named(rows: pl.DataFrame) -> str:
    return some((f"[{in_words(row)}]" for row in rows.iter_rows(named=True)), _SHOWN)
