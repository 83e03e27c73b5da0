"""The sales in force, from the loads and their decisions. Nothing is judged here: see `deciding` for the rules."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial, reduce
from typing import get_args

import numpy as np
import polars as pl

from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.pipeline.core.same_items import final_codes
from shelfcast.pipeline.history.decisions import (
    CELL,
    Decision,
    Key,
    Load,
    Rename,
    Replacement,
    batches,
    cell_frame,
    replaced_from,
)
from shelfcast.pipeline.history.rows import ROW_SCHEMA
from shelfcast.pipeline.history.spacing import distinct_days, grain_of

MOMENT = pl.col("date").to_physical().cast(pl.Int64) * 86_400 + pl.col("time")
Relabel = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class Merged:
    rows: pl.DataFrame
    grain: Grain
    notes: list[str]


def replay(loads: Sequence[Load], decisions: Mapping[int, Decision], same_items: Mapping[str, str]) -> Merged:
    """`decisions` has those of withdrawn loads too. `same_items` leads from an item's old code to its new one."""
    history = SalesInForce(same_items)
    history.replay(loads, decisions)
    return history.merged(loads)


class SalesInForce:
    def __init__(self, same_items: Mapping[str, str]) -> None:
        self.same_items, self._given_codes = final_codes(same_items), set(same_items.values())
        self.rows: dict[int, list[pl.DataFrame]] = {}
        """What is left of each load. Rows from outside a later load's hours are kept as further pieces."""

    def replay(self, loads: Sequence[Load], decisions: Mapping[int, Decision]) -> None:
        in_force, batch_from = {load.id: load for load in loads}, {batch[0].id: batch for batch in batches(loads)}
        ends = replaced_from({load.id: load.replaces for load in loads})
        for number, decision in sorted(decisions.items()):
            for load in batch_from.get(number, ()):
                self.make_way(load, decisions[load.id], in_force)
            if number in in_force:
                self.add(in_force[number], decision)
                if number in ends:  # at once, or each of dozens of later pulls would take one more day
                    self._change([number], partial(_before, day=ends[number]))
            elif decision.renames:
                relied_on = {at for later in in_force for at in decisions[later].relies_on.get(number, ())}
                self.rename(number, {at: decision.renames[at] for at in sorted(relied_on)})

    def make_way(self, load: Load, decision: Decision, in_force: Collection[int]) -> None:
        if joint := decision.joint:
            loads = joint.loads if all(number in in_force for number in joint.batch) else joint.alone
            period = _period(decision)
            self._change(loads, partial(_without, cells=_cells(load.rows, period), period=period))

    def add(self, load: Load, decision: Decision) -> None:
        self.rows[load.id] = [load.rows]
        self.rename(load.id, dict(enumerate(decision.renames)))
        [own] = self.rows[load.id]
        spared = []
        for number in self.rows.keys() & decision.hourly:
            for at, piece in enumerate(self.rows[number]):
                if (at or decision.hourly[number]) and (is_out := outside_hours(piece, own)).any():
                    self.rows[number][at] = piece.filter(~is_out)
                    spared.append((number, piece.filter(is_out)))
        for replacement in decision.replacements:
            own = self._replace(own, replacement, decision)
        for number, piece in spared:
            self.rows[number].append(piece)
        self.rows[load.id] = [own]

    def rename(self, number: int, renames: Mapping[int, Rename]) -> dict[int, Rename]:
        """Some of a load's, by position. Gives those that hold."""
        code = self.same_items.get
        held = {
            at: each
            for at, each in renames.items()
            if not each.declared or code(str(each.old), each.old) == code(str(each.new), each.new)
        }
        if held:
            self._change(self.rows, renaming(held.values()))
        return held

    def merged(self, loads: Sequence[Load]) -> Merged:
        pieces = (piece[list(ROW_SCHEMA)] for pieces in self.rows.values() for piece in pieces)
        rows, grain = pl.concat(pieces, rechunk=False), grain_of_loads(loads)
        if not self.same_items:
            return Merged(rows, grain, [])
        loaded = {item for load in loads for item in load.rows["item"].unique()}
        unknown = sorted(self.same_items.keys() - loaded - self._given_codes)
        notes = [f"same_items names codes that no load has: {some_names(unknown)}."] if unknown else []
        return Merged(_as_one_item(rows, self.same_items), grain, notes)

    def _replace(self, own: pl.DataFrame, replacement: Replacement, decision: Decision) -> pl.DataFrame:
        """Gives the load's own rows that count."""
        if since := replacement.since:
            self._change(replacement.loads, partial(_before, day=since))
            return own
        period, loads = _period(decision), self.rows.keys() & replacement.loads
        within = period.is_between(*own.select(first=period.min(), last=period.max()).row(0))
        met = [number for number in loads if any(piece.select(within.any()).item() for piece in self.rows[number])]
        if not met:
            return own
        if replacement.over != "cells":
            is_there = pl.col("location").is_in(own["location"].unique().implode(), nulls_equal=True)
            self._change(met, lambda rows: rows.remove(within & (is_there | (replacement.over == "span"))))
            return own
        if replacement.short:
            short = cell_frame(replacement.short)
            earlier = pl.concat(_cells(piece, period) for number in met for piece in self.rows[number])
            held = short.join(earlier, on=CELL, how="semi", nulls_equal=True)["period"].unique()
            own = _without(own, short.filter(pl.col("period").is_in(held.implode())), period)
        cells = _cells(own, period)
        self._change(met, partial(_without, cells=pl.concat([cells, cell_frame(replacement.deleted)]), period=period))
        if decision.restates and self.same_items:
            self._change(met, partial(_without, cells=_under_other_codes(cells, self.same_items), period=period))
        return own

    def _change(self, loads: Collection[int], change: Relabel) -> None:
        for number in self.rows.keys() & loads:
            self.rows[number] = [change(piece) if piece.height else piece for piece in self.rows[number]]


def grain_of_loads(loads: Sequence[Load]) -> Grain:
    """That of any load which shows one, or else what all their dates show."""
    shown = next((load.grain for load in loads if load.grain), None)
    return shown or grain_of(np.unique(np.concatenate([distinct_days(load.rows) for load in loads])))


def renaming(renames: Collection[Rename]) -> Relabel:
    """Locations come first, then items, then lines."""
    tables = []
    for key in get_args(Key):
        if names := [(each.item, each.old, each.new) for each in renames if each.key == key]:
            table = pl.DataFrame(names, dict.fromkeys(["of", key, "to"], pl.Categorical), orient="row")
            tables.append(table.rename({"of": "item"}) if key == "line" else table.drop("of"))
    return lambda rows: reduce(_renamed, tables, rows)


def outside_hours(earlier: pl.DataFrame, later: pl.DataFrame) -> pl.Series:
    """Marks earlier rows on the first and last day of the later ones, before their first sale or after their last."""
    first, last = later.select(MOMENT.min(), last=MOMENT.max()).row(0)
    moments = earlier.select(MOMENT).to_series()
    is_out = (moments < first) | (moments > last)
    for cut, is_beyond in ((first, moments < first), (last, moments > last)):
        if is_beyond.any() and (moments == cut).any():  # an export may be cut within a minute
            sold = later.filter(cut == MOMENT).select(*SERIES_KEYS, sold=True).unique()
            marked = earlier.join(sold, on=SERIES_KEYS, how="left", nulls_equal=True, maintain_order="left")
            is_out |= (moments == cut) & marked["sold"].is_null()
    return is_out.fill_null(False) & earlier["date"].is_in([later["date"].min(), later["date"].max()])


def _period(decision: Decision) -> pl.Expr:
    return pl.col("date").replace(decision.periods) if decision.periods else pl.col("date")


def _cells(rows: pl.DataFrame, period: pl.Expr) -> pl.DataFrame:
    return rows.select(*SERIES_KEYS, period=period)


def _without(rows: pl.DataFrame, cells: pl.DataFrame, period: pl.Expr) -> pl.DataFrame:
    dated = rows.with_columns(period=period)
    return dated.join(cells, on=cells.columns, how="anti", nulls_equal=True, maintain_order="left").drop("period")


def _before(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    last = rows["date"].max()
    return rows if isinstance(last, date) and last < day else rows.filter(pl.col("date") < day)


def _renamed(rows: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """The table's last column has the new values for the one before it."""
    on = table.columns[:-1]
    marked = rows.join(table.with_columns(found=True), on=on, how="left", nulls_equal=True, maintain_order="left")
    return marked.with_columns(pl.when("found").then("to").otherwise(on[-1]).alias(on[-1])).select(rows.columns)


def _codes(same_items: Mapping[str, str]) -> pl.DataFrame:
    """`item, to` for each old and new code."""
    pairs = {**{new: new for new in same_items.values()}, **same_items}
    return pl.DataFrame(list(pairs.items()), dict.fromkeys(["item", "to"], pl.Categorical), orient="row")


def _under_other_codes(cells: pl.DataFrame, same_items: Mapping[str, str]) -> pl.DataFrame:
    """The same cells under the codes of their items that they do not use, in any line."""
    codes = _codes(same_items)
    unused = codes.join(cells, on="item", how="anti")
    return cells.join(codes, on="item").select("to", "location", "period").join(unused, on="to").drop("to")


def _as_one_item(rows: pl.DataFrame, same_items: Mapping[str, str]) -> pl.DataFrame:
    """An old code's sales go to the new code, in that one's line."""
    pairs, codes = rows.select("item", "line").unique(), _codes(same_items)
    lines = pairs.filter(pl.col("item").is_unique()).select(code="item", to="line")
    moves = pairs.join(codes.rename({"to": "code"}), on="item").join(lines, on="code").drop("code")
    return _renamed(_renamed(rows, moves), codes)
