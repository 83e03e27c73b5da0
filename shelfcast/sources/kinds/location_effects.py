"""What a locations file does beside the sales and the earlier loads, where it does nothing, and what is refused."""

import graphlib
from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.plan.locations import TIMING, new_locations
from shelfcast.pipeline.supply.network.routes import routes_of
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import Known
from shelfcast.sources.kinds.location_rows import FIELDS, in_force, item_sources, names_in_file, sold_at, spelled


def note_effects(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    earlier = known.source("locations")
    loads = [] if earlier is None else [earlier.with_columns(given=pl.lit(",".join(FIELDS)))]
    stated = in_force(pl.concat([*loads, rows], how="diagonal"), known.panel)
    after = known.given_instead(locations=stated)
    if (locations := after.locations) is None:
        return
    for column in ("source", "like"):
        _refuse_cycle(locations, column)
    refuse_cycles_of_items(after)
    names = spelled(rows["location"], locations["location"], exact=locations["location"])
    own = locations.filter(pl.col("location").is_in(names.implode()))
    notes = [*_of_timing(own, after.items), *source_notes(after.source("items"), after)]
    if known.panel is not None:
        notes += _of_plans(own, locations, after.items, known.panel)
    for note in notes:
        table.note(note)


def refuse_cycles_of_items(known: Known) -> None:
    """Those that the item files' sources close. Before any sales, only the series that their rows name are tried."""
    if known.items is not None and known.items["source"].count():
        series = known.items.select(SERIES_KEYS).fill_null("").unique() if known.series is None else known.series
        routes_of(series.sort(SERIES_KEYS), known.locations, known.items)


def source_notes(rows: pl.DataFrame | None, known: Known) -> Iterator[str]:
    """On the sources in some of an item file's rows. `known` has all the rows of both files."""
    if rows is None or not rows["source"].count():
        return
    if (locations := known.source("locations")) is None or (items := known.source("items")) is None:
        yield "Its source is not used until there is a file of locations (--locations)."
        return
    sources = item_sources(rows["source"], items["supplier"], locations, sold_at(known.panel))
    if len(unknown := rows["source"].filter(sources.is_null()).drop_nulls().unique(maintain_order=True)):
        yield Caution(
            f"Under source, the item file has {some_names(unknown)}, which is no location and no supplier. Those items "
            "are taken to be delivered direct. Spell it as in the locations, or write direct. If the column means "
            "something else, withdraw its load and give --map items.source= with the file."
        )


def _refuse_cycle(locations: pl.DataFrame, column: str) -> None:
    links = locations.select("location", column).drop_nulls()
    try:
        graphlib.TopologicalSorter({name: [other] for name, other in links.iter_rows()}).prepare()
    except graphlib.CycleError as error:
        circle = " -> ".join(map(quoted, reversed(error.args[1])))
        raise ShelfcastError(
            f"Under {column}, the locations go round in a circle: {circle}. Change or empty one of those cells."
        ) from None


def _of_timing(own: pl.DataFrame, items: pl.DataFrame | None) -> Iterator[str]:
    is_timed, has_source = pl.any_horizontal(pl.col(list(TIMING)).is_not_null()), pl.col("source").is_not_null()
    if len(idle := own.filter(is_timed, ~has_source)["location"]):
        has_transfers = items is not None and items["source"].str.len_bytes().sum() > 0
        unless = ", unless the item file gives it one" if has_transfers else ""
        yield Caution(
            f"With no source, the timing of {some_names(idle)} does nothing{unless}: it is for transfers. "
            "Give the lead times of purchases with --items or --suppliers."
        )
    if len(at_once := own.filter(has_source, pl.col("lead_time").is_null())["location"]):
        yield f"With no lead_time, transfers to {some_names(at_once)} arrive on the day that they are shipped."


def _of_plans(own: pl.DataFrame, locations: pl.DataFrame, items: pl.DataFrame | None, panel: Panel) -> Iterator[str]:
    if (sold := sold_at(panel)).is_empty():
        yield Caution("The sales have no locations, so these change nothing. Load the sales with their locations.")
        return
    new = {each.name: each.models for each in new_locations(panel, locations, items)}
    sources = pl.concat(frame["source"].drop_nulls() for frame in (locations, items) if frame is not None)
    name, like, today = pl.col("location"), pl.col("like"), panel.calendar.date_of(panel.calendar.length)
    is_new, sells = name.is_in(list(new)), name.is_in(sold.implode())
    has_like = name.is_in([each for each, its in own.select(name, like).rows() if new.get(each) == (its,)])
    is_idle = ~sells & ~is_new & ~name.is_in(sources.implode()) & ~(pl.col("closes") <= today).fill_null(False)
    remarks = {
        "Planned as new, after their like: {}.": has_like,
        "Planned as new, as the other locations sell: {}.": is_new & like.is_null(),
        Caution(
            "The like of {} has no sales and no plan, so they are planned as the other locations sell. "
            "Spell it as the sales do."
        ): is_new & like.is_not_null() & ~has_like,
        "These are not new, so their like and like_factor do nothing: {}.": (
            ~is_new & ~is_idle & pl.any_horizontal(pl.col("like", "like_factor").is_not_null())
        ),
        Caution(
            "These have no sales and supply no other location, so they get no plan: {}. Spell them as the sales do. "
            "A new location needs like or opens, and is given up a year after that day."
        ): is_idle,
    }
    for text, is_so in remarks.items():
        if len(names := own.filter(is_so)["location"]):
            yield type(text)(text.format(some_names(names)))
    if len(warehouses := own["source"].drop_nulls().unique().sort().to_frame("location").filter(~sells, ~is_new)):
        yield f"Warehouses, which have no sales: {some_names(warehouses['location'])}."
    if len(unlisted := sold.filter(~sold.is_in(names_in_file(locations).implode()))) and locations["source"].count():
        yield f"With no row, and so delivered by the suppliers: {some_names(unlisted)}."
