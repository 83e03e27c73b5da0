"""What the stock file and the list of open orders share: a quantity of an item in each row."""

import numpy as np
import polars as pl

from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, quoted, some, units
from shelfcast.pipeline.supply.orders.points import is_central
from shelfcast.reading.language.planner_fields import is_field
from shelfcast.reading.language.titles import counts_units, may_be_units
from shelfcast.reading.language.vocabulary import beside_total, meaning_of, names_a_code
from shelfcast.reading.planner.cells import is_money, some_rows
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import Known, note_unmatched

PART = "part"
"""What tells an item's rows apart besides its location: a lot, a bin, an order."""
_LONGEST_COVER, _USUAL_COVER, _MANY_UNITS = 25, 3, 1000  # years for one item, and for the middle one


def unnamed_quantity(table: PlannerTable, field: str) -> str:
    """Where no title is known: a file's only column of units is taken with a warning, and several are a question."""

    def could_be(column: str) -> bool:
        meaning, sample = meaning_of(column), table.table.samples[column]
        is_else = (
            is_field(column) or names_a_code(column) or bool(meaning and meaning.whole and meaning.field != "quantity")
        )
        is_figures = table.holds_figures(column) and not any(map(is_money, sample))
        return is_figures and not is_else and (may_be_units(column) or column.lower() == "amount")

    likely = sorted(filter(could_be, table.unused()), key=lambda column: not counts_units(column))
    if not likely:
        raise table.lacks(field)
    if len(likely) == 1:
        table.warn(f"No title says which is {field}. It was taken from {quoted(likely[0])}, the only column of units.")
        return str(table.use(likely[0], field))
    figures = PlannerTable(table.table, table.account.options)
    for total in (column for column in likely if beside_total(column) == ""):
        rest = sum(figures.numbers(column).fill_null(0) for column in likely if column != total)
        if np.allclose(rest, figures.numbers(total).fill_null(0)):
            table.leave(likely)
            return str(table.use(total, field))
    raise table.ask(field, [*likely[:11], "+".join(likely)])


def keyed_counts(table: PlannerTable, values: pl.DataFrame, quantity: str, known: Known) -> pl.DataFrame:
    """As `keyed_rows`, with a note on those that match nothing."""
    rows = keyed_rows(table, values, quantity, known)
    if known.series is not None:
        pooled = is_pooled(known, rows["location"].head(rows.height if table.kind == "stock" else 0))
        is_elsewhere = ~pl.col("location").is_in(table.names_of("location").implode()) & pooled
        note_unmatched(table, rows.with_columns(pl.when(~is_elsewhere).then("location")), known, quantity)
    return rows


def keyed_rows(table: PlannerTable, values: pl.DataFrame, quantity: str, known: Known) -> pl.DataFrame:
    """The keys beside the values, without rows that have no quantity, and without totals. `values` has `PART`."""
    rows = table.keys().hstack(values)
    if table.height and not set(SERIES_KEYS) & set(table.taken.values()):
        raise table.lacks("item")
    if known.series is not None:
        rows = _with_keys_of_sales(rows, known.series)
    is_empty = pl.col(quantity).is_null()
    if len(lost := rows.filter(is_empty & (is_empty.all().over("item") | ~_IS_BARE))["row"]):
        table.note(f"Left out for having no quantity: {some_rows(lost)}.")
    return _without_totals(table, rows.filter(~is_empty), quantity)


def is_pooled(known: Known, held_at: pl.Series) -> bool:
    """Whether, with stock at these locations too, each item has one stock for all its locations."""
    if known.series is None or not (sold_at := known.series["location"]).count():
        return True
    if not is_central(held_at, sold_at := pl.concat([sold_at, known.places])):
        return False
    return (stock := known.source("stock")) is None or is_central(stock["location"], sold_at)


def warn_if_implausible(table: PlannerTable, rows: pl.DataFrame, quantity: str, known: Known) -> None:
    """Against each item's sales in its last year. Money, a bar code or a misread decimal mark come to years of them."""
    if known.panel is None:
        return
    calendar = known.panel.calendar
    per_year = 365.25 / GRAINS[calendar.grain].days
    periods = np.clip(calendar.length - known.panel.start, 1, np.ceil(per_year))
    yearly = known.panel.sales[:, -int(np.ceil(per_year)) :].sum(axis=1) * per_year / periods
    sold = known.panel.keys.select("item", yearly=yearly).group_by("item").agg(pl.sum("yearly"))
    held = rows.group_by("item", maintain_order=True).agg(pl.sum(quantity)).join(sold, on="item", maintain_order="left")
    held = held.filter(pl.col("yearly") > 0, pl.col(quantity) > 0).with_columns(
        years=pl.col(quantity) / pl.col("yearly")
    )
    is_usual = (pl.median("years") > _USUAL_COVER) & (pl.sum(quantity) > _USUAL_COVER * pl.sum("yearly"))
    is_far = (pl.col("years") > _LONGEST_COVER) | (is_usual & (pl.col("years") > _USUAL_COVER))
    if (far := held.filter(is_far, pl.col(quantity) >= _MANY_UNITS).sort("years", descending=True)).height:
        named = (
            f"{quoted(item)} has {units(count)} ({amount(round(years))} years)"
            for item, count, _, years in far.iter_rows()
        )
        table.warn(
            f"That is far more than sells: {some(named, 3)}. If the column holds money or another unit, name the right "
            f"one with --map {table.kind}.{quantity}=COLUMN; if the decimal mark was misread, give --decimal "
            f"{table.kind}=, or {table.kind}=. Or mend the file. Then load it again."
        )


_IS_BARE = pl.col("location").is_null() & pl.col(PART).is_null()


def _without_totals(table: PlannerTable, rows: pl.DataFrame, quantity: str) -> pl.DataFrame:
    """Those that no word marks: with no item, with no location or lot, or under the name of a group."""
    figure, has_item = pl.col(quantity), pl.col("item").is_not_null()
    is_unnamed = rows.select(~has_item & has_item.any() & (figure != 0)).to_series()
    if is_unnamed.any():
        running = rows.select(pl.when(has_item).then(figure).otherwise(0).cum_sum().round(6)).to_series()
        is_sum = rows.select(
            (running - figure).round(6).is_in(pl.concat([running, pl.Series([0.0])]).implode())
        ).to_series()
        is_sum |= rows.select((running + figure).round(6).is_in(running.implode())).to_series()
        is_sum |= rows.select((pl.col("row") == pl.max("row")) & _IS_BARE & (figure == figure.max())).to_series()
        if (lost := rows.filter(is_unnamed & ~is_sum)).height:
            text = f"Left out for having no item: {some_rows(lost['row'])}, with {units(lost[quantity].sum())}."
            table.warn(f"{text} Unless they are totals, fill in their items.")
        _note_totals(table, rows.filter(is_unnamed & is_sum))
        rows = rows.filter(~is_unnamed)
    for is_whole, within in ((pl.col(PART).is_null(), ("item", "location")), (_IS_BARE, ("item",))):
        parts = figure.filter(~is_whole)
        is_beside = is_whole & (parts.len().over(within) > 0) & has_item
        agrees = (figure - parts.sum().over(within)).abs() < 1e-6
        is_proven = (is_beside & (figure != 0) & (parts.len().over(within) > 1)).any()
        is_proven |= ((is_beside & (figure != 0)).sum() > 1) & (table.kind == "stock")  # equal orders are common
        is_sum = rows.select(is_beside & (agrees | ~is_beside).all() & is_proven).to_series()
        if table.is_own_form and is_sum.any():
            rows_named = some_rows(rows.filter(is_sum)["row"])
            table.warn(
                f"Counted, though equal to the sum of the item's other rows: {rows_named}. If totals, delete them."
            )
            break
        _note_totals(table, rows.filter(is_sum))
        rows = rows.filter(~is_sum)
    is_group = _group_rows(rows["item"].is_in(table.names_of("item").implode()).fill_null(False), rows[quantity])
    _note_totals(table, rows.filter(is_group))
    return rows.filter(~is_group)


def _group_rows(is_known: pl.Series, figures: pl.Series) -> pl.Series:
    """Unknown names that each head rows of which they are the sum. No whole file is so by chance."""
    heads, at, running = pl.repeat(False, len(figures), eager=True), 0, np.cumsum(np.abs(figures.to_numpy()))
    while at < len(figures) and is_known.any():
        wanted = running[at] + abs(figures[at])
        end = int(np.searchsorted(running, wanted + 1e-6))
        if is_known[at] or end <= at + 1 or abs(running[end - 1] - wanted) > 1e-6:
            return heads & False
        heads[at], at = True, end
    return heads & (heads.sum() > 1)


def _note_totals(table: PlannerTable, rows: pl.DataFrame) -> None:
    if rows.height:
        table.note(f"Left out as totals: {some_rows(rows['row'])}.")


def _with_keys_of_sales(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Another system may group an item differently. Its line matters only if the item's name is in several."""
    lines = series.group_by("item").agg(pl.col("line").n_unique())
    is_plain = pl.col("item").is_in(lines.filter(line=1)["item"].implode()).fill_null(False)
    return rows.with_columns(line=pl.when(~is_plain).then("line"))
