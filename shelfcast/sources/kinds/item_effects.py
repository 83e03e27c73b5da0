"""What an item file does beside the sales and the earlier loads, and where it does nothing."""

import graphlib
from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import NO_ROW, ROW_KEYS, described, hidden_by, narrowest_values, unmatched
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import counted, quoted, some, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.plan.items import COSTS, NOT_SOLD, names_in
from shelfcast.pipeline.plan.required import with_required
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds import groups
from shelfcast.sources.kinds.item_fields import FIELDS
from shelfcast.sources.kinds.item_rows import in_force, series_of, with_new_codes
from shelfcast.sources.kinds.item_terms import TERMS
from shelfcast.sources.kinds.kind import Known, note_unmatched, stamped
from shelfcast.sources.kinds.location_effects import refuse_cycles_of_items, source_notes
from shelfcast.sources.kinds.supplier_groups import NAMED_SUPPLIER


def note_effects(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    earlier, held, panel = known.source("items"), known.source("groups"), known.panel
    if panel and (listed := groups.in_items(rows)).height:
        held = pl.concat(each for each in (held, groups.seen(listed, panel.calendar)) if each is not None)
    loads = [] if earlier is None else [stamped(earlier.with_columns(given=pl.lit(",".join(FIELDS))), {"load": 1})]
    loads.append(stamped(rows, {"load": 2, "known_from": known.first_day_ahead}))
    items = in_force(pl.concat(loads, how="diagonal"), known.config.same_items, panel, held)
    followed = followed_items(items, panel)
    after = known.given_instead(items=items, groups=held)
    refuse_cycles_of_items(after)
    if panel is None:
        return
    rows, series = with_new_codes(rows, known.config.same_items, panel), series_of(panel, items, held)
    note_unmatched(table, rows.filter(NAMED_SUPPLIER.is_null(), pl.col("discontinued").ne_missing(True)), after)
    in_use = rows.with_columns(pl.when(known.locations is not None).then("source"))
    notes = [
        *_unknown_suppliers(rows, series),
        *hidden_rows(in_use, items, series, known.config, earlier),
        *_margins(rows, items, series),
        *source_notes(rows, after),
    ]
    if lacking := sorted(followed - set(series["item"])):
        notes.append(f"No item is named {some_names(lacking)}, so what follows it is planned without it.")
    for note in (*notes, *_launches(rows, with_required(series.select(*SERIES_KEYS, "known"), after.required), panel)):
        table.note(note)


def hidden_rows(
    rows: pl.DataFrame,
    items: pl.DataFrame,
    series: pl.DataFrame,
    settings: Settings,
    earlier: pl.DataFrame | None = None,
    remedy: str = "Give the new value in those rows, or load them with that cell empty.",
) -> Iterator[str]:
    """On values in a file's rows that hold for none of their series. What only restates `earlier` is passed over."""
    fields_by_rows: dict[tuple[str, str], list[str]] = {}
    for field in (field for field in FIELDS if rows[field].count()):
        same = [*ROW_KEYS, field]
        own = rows.drop_nulls(field).select("row", *same)
        if earlier is not None:
            own = own.join(earlier, on=same, how="anti", nulls_equal=True, maintain_order="left")
        others = items.drop_nulls(field).select(same).join(own, on=same, how="anti", nulls_equal=True)
        lines = _of_lines(settings, field)
        if own.is_empty() or not (others.height or lines.height or own.select(ROW_KEYS).n_unique() > 1):
            continue
        every = pl.concat([lines, own, others.sort(ROW_KEYS)], how="diagonal_relaxed")
        by = hidden_by(every, series, field)[lines.height : lines.height + own.height]
        if (hidden := own.filter(by != NO_ROW)).height:
            winner = int(by[by != NO_ROW][0])
            source = "the settings" if winner < lines.height else "the row"
            why = (
                f"every series of {described(hidden.row(0, named=True))} takes its value from elsewhere, "
                f"such as {source} for {described(every.row(winner, named=True))}"
            )
            which = f"{counted(hidden.height, 'row')} ({some(hidden['row'])})"
            fields_by_rows.setdefault((which, why), []).append(field)
    for (which, why), fields in fields_by_rows.items():
        yield Caution(f"Under {', '.join(map(quoted, fields))}, nothing is changed by {which}: {why}. {remedy}")


def _of_lines(settings: Settings, field: str) -> pl.DataFrame:
    """The settings of single lines, as rows. They outrank a group's."""
    given = [(line, getattr(each, field)) for line, each in settings.lines.items()] if field in TERMS else []
    rows = [(line, str(value)) for line, value in given if value is not None]
    return pl.DataFrame(rows, schema={"line": pl.String, field: FIELDS[field]}, orient="row")


def followed_items(items: pl.DataFrame, panel: Panel | None) -> set[str]:
    """The names under `like` and `replaces`. A circle of them is refused."""
    names = set(items["item"].drop_nulls()) | set(panel.keys["item"] if panel else ())
    followed: dict[str, list[str]] = {}
    for item, cell in items.select("item", pl.coalesce("replaces", "like")).drop_nulls().iter_rows():
        followed.setdefault(item, []).extend(names_in(cell, names))
    try:
        graphlib.TopologicalSorter(followed).prepare()
    except graphlib.CycleError as error:
        circle = some_names(error.args[1][1:])
        raise ShelfcastError(f"The items {circle} follow each other in a circle. Mend like or replaces.") from None
    return {name for each in followed.values() for name in each}


def _unknown_suppliers(rows: pl.DataFrame, series: pl.DataFrame) -> Iterator[str]:
    rows = rows.filter(NAMED_SUPPLIER.is_not_null())
    if (lost := rows.filter(unmatched(rows, series))).height:
        named = some(described(row) for row in lost.iter_rows(named=True))
        yield f"No item has {named} so far. The terms will hold once an item file gives an item that very name."


def _margins(rows: pl.DataFrame, items: pl.DataFrame, series: pl.DataFrame) -> Iterator[str]:
    if not any(rows[column].count() for column in (*COSTS, "unit_cost")):
        return
    costs = series.with_columns(narrowest_values(items, series, column) for column in (*COSTS, "unit_cost"))
    priced = costs.filter(pl.col("price").is_not_null(), pl.col("shortage_cost").is_null())
    remarks = {
        "have a price but no unit_cost, so they have no margin, and their orders do not use the price": pl.col(
            "unit_cost"
        ).is_null(),
        'sell at no more than their unit cost, so service_level = "costs" would not stock them': (
            pl.col("price") <= pl.col("unit_cost")
        ),
    }
    for remark, is_so in remarks.items():
        if len(names := priced.filter(is_so)["item"].unique().sort()):
            yield f"These items {remark}: {some_names(names)}."
    if rows["price"].count() and rows["supplier"].count() and not costs["unit_cost"].count():
        yield Caution("Orders will have no value. If the price is the supplier's, give --map items.unit_cost=COLUMN.")


def _launches(rows: pl.DataFrame, series: pl.DataFrame, panel: Panel) -> Iterator[str]:
    added = series.filter(pl.col("known") == NOT_SOLD, pl.col("item").is_in(rows["item"].implode()))
    added = added.remove("is_required")
    if len(lines := added.join(panel.keys, on="line", how="anti")["line"].unique().sort()):
        yield f"These lines are not in the sales: {some_names(lines)}. Check the spelling, unless they are new."
    if len(new := added.join(panel.keys, on=["line", "item"], how="anti")["item"].unique().sort()):
        yield f"Planned as launches, with no sales yet: {counted(len(new), 'item')}, {some_names(new)}."
