"""An item or location under another name, and an item in another line. Its history goes along."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some, units
from shelfcast.pipeline.history.deciding.parts import (
    EARLIER,
    IS_REPEATED,
    LATER,
    LoadEffect,
    Part,
    among,
    side_by_side,
)
from shelfcast.pipeline.history.decisions import Rename
from shelfcast.pipeline.history.rows import ALL_ITEMS

ALIKE = 0.6  # of a series' values
FEWEST_VALUES = 3
MOST_PAIRS = 10_000  # of names that are compared value by value; more must agree in all


def twins(old: pl.DataFrame, new: pl.DataFrame, key: str, known: pl.Series) -> dict[str, str]:
    """Names that have gone, each with the name that has gained the same sales in the same periods."""
    gone = among(old.filter(EARLIER != 0), new, key, present=False)
    come = among(new.filter(LATER != 0), old.filter(EARLIER != 0), "item", "location", "period", present=False)
    if gone.is_empty() or come.is_empty():
        return {}
    on = ["item" if key == "location" else "location", "period", "quantity"]
    gone, come = (
        side.select(*on, key, cells=pl.len().over(key), mark=(pl.struct(on).hash() // 2**24).sum().over(key))
        for side in (gone.rename({"earlier": "quantity"}), come)
    )
    if gone[key].n_unique() * come[key].n_unique() > MOST_PAIRS:
        on.append("mark")
        gone, come = (side.filter(pl.col(key).n_unique().over("mark") == 1) for side in (gone, come))
    pairs = gone.join(come, on=on, nulls_equal=True, suffix="_new").group_by(key, f"{key}_new")
    found = pairs.agg(same=pl.len(), values=LATER.n_unique(), cells=pl.max_horizontal("cells", "cells_new").first())
    found = found.filter(pl.col("same") >= ALIKE * pl.col("cells"))
    found = found.filter(pl.col(key).is_unique(), pl.col(f"{key}_new").is_unique())
    is_heard_of = pl.col(f"{key}_new").is_in(known.implode())  # then one sale may merely have been booked to it
    found = found.filter(~is_heard_of | (pl.col("same") >= FEWEST_VALUES))
    if found.height < gone[key].n_unique():  # among other absent names, a value or two may agree by chance
        found = found.filter(pl.col("same") >= FEWEST_VALUES)
    if not repeats_the_rest(old, new):  # then chance is ruled out only if the twins make up the file
        is_telling = (found["values"] >= FEWEST_VALUES).any()
        found = found if is_telling and found["same"].sum() >= new.filter(LATER != 0).height / 2 else found.clear()
    return dict(sorted(found.select(key, f"{key}_new").drop_nulls().iter_rows()))


def repeats_the_rest(old: pl.DataFrame, new: pl.DataFrame) -> bool:
    """The items that both have are mostly as they were, in the sum or in one source."""
    both = among(old.filter(EARLIER != 0), new, "item", "location")
    sources = [both, *both.partition_by("source")] if both["source"].n_unique() > 1 else [both]
    repeats = (side_by_side(each, new).drop_nulls("earlier").select(IS_REPEATED).to_series() for each in sources)
    return any(each.sum() >= max(2, len(each) / 2) for each in repeats)


def declared(old: pl.DataFrame, new: pl.DataFrame, same_items: Mapping[str, str]) -> dict[str, str]:
    """Codes that the user calls one item, where the new file has under one what was loaded under the other."""
    before, after = set(old["item"].unique()), set(new["item"].unique())
    taking = {same_items.get(item, item): item for item in sorted(after, key=same_items.__contains__, reverse=True)}
    return {item: taking[code] for item in sorted(before - after) if (code := same_items.get(item, item)) in taking}


def tell_twins(names: Mapping[str, str], old: pl.DataFrame, key: str, outcome: LoadEffect) -> None:
    volume = old.filter(pl.col(key).is_in(list(names)))["earlier"].sum()
    listed = some(f"{quoted(before)} is {quoted(after)}" for before, after in names.items())
    outcome.warn(
        f"The same sales, {units(volume)}, come under another {key} name: {listed}. The history goes along, and counts "
        "once. If the name is wrong, withdraw this load."
    )


def line_moves(known: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """`item, line, to` for items that lack one of their known lines and have one that is new."""
    left, entered = (
        among(side, other, "line", "item", present=False).filter(pl.col("item").is_unique())
        for side, other in ((known, pairs), (pairs, known))
    )
    return left.join(entered.rename({"line": "to"}), on="item").select("item", "line", "to")


def true_moves(
    moves: pl.DataFrame, known: pl.DataFrame, parts: list[Part], new: Part, outcome: LoadEffect
) -> list[Rename]:
    """Tell moves from namesakes, as in a file for each line. An older or lineless file takes the known line instead."""
    moving = pl.col("item").is_in(moves["item"].implode())
    before, after = (
        pl.concat(replace(part, rows=part.rows.filter(moving)).sums(part.periods) for part in side).collect()
        for side in (parts, [new])
    )
    before = among(before, moves, "line", "item").select("item", "location", "period", earlier="quantity")
    both = before.join(
        among(after, moves.select("item", line="to"), "line", "item"),
        on=["item", "location", "period"],
        nulls_equal=True,
    )
    shared = both.filter((EARLIER != 0) | (LATER != 0)).group_by("item").agg(same=IS_REPEATED.mean(), cells=pl.len())
    ends = before.group_by("item").agg(last=pl.max("period"))
    stays = among(among(known, new.rows, "line", present=False), new.rows, "item", present=False)["line"]
    facts = moves.join(shared, on="item", how="left").join(ends, on="item", how="left")
    is_bare = {side: (pl.col(side) == ALL_ITEMS).fill_null(True) for side in ("line", "to")}
    is_absent, is_in_file = (pl.col("line").is_in(lines.implode()) for lines in (stays, new.rows["line"].unique()))
    is_move = pl.when(pl.col("cells").is_null()).then(~is_absent).otherwise((pl.col("same") >= 0.5) | is_in_file)
    is_move |= ~is_absent & (among(known, new.rows, "line", "item").height > 0)
    is_older = pl.col("cells").is_null() & (pl.col("last") > max(new.periods)).fill_null(False)
    facts = facts.with_columns(is_move=is_move | is_bare["line"] | is_bare["to"]).sort(pl.col("item").cast(pl.String))
    if (apart := facts.filter(~pl.col("is_move"))).height:
        volume = among(after, apart, "item")["quantity"].sum()
        outcome.warn(
            f"Known from another line, yet taken for other items, with {units(volume)}: "
            f"{some(map(quoted, apart['item']))}. If they have moved, export both lines in one file."
        )
    is_back = is_bare["to"] | (is_older & ~is_bare["line"])
    told = facts.filter("is_move", ~is_back, ~is_bare["line"]).select("item", "line", "to")
    if told.height:
        listed = some(f"{quoted(item)} from {quoted(line)} to {quoted(to)}" for item, line, to in told.iter_rows())
        outcome.notes.append(f"Items that moved to another line take their history along: {listed}.")
    line, to = (pl.when(is_back).then(back).otherwise(forth) for back, forth in (("to", "line"), ("line", "to")))
    return [Rename("line", *move) for move in facts.filter("is_move").select(line=line, to=to, item="item").rows()]
