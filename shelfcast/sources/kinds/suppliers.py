"""The suppliers' file: a row for each supplier, with its lead time, calendar, minimum order value and size of load."""

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.core.settings.order_days import tidy_closures, tidy_order_days
from shelfcast.pipeline.core.settings.stock import SupplierTerms
from shelfcast.pipeline.supply.orders.purchasing import LIMITS
from shelfcast.reading.language import planner_fields, supplier_fields
from shelfcast.reading.planner.codes import plain_names
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.item_fields import amounts
from shelfcast.sources.kinds.item_terms import TERMS, term_cells, tidied_cells
from shelfcast.sources.kinds.kind import FileKind, Known

FIELDS = dict.fromkeys(SupplierTerms._fields[1:], pl.String()) | dict.fromkeys(LIMITS, pl.Float64())
_KEY = "key"
_NEEDS = {"minimum_value": "unit_cost", "load_weight": "weight", "load_volume": "volume"}


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """`given` lists the file's columns, which are all that it changes in earlier rows."""
    items = known.source("items")
    names = _names(table, items)
    given = _cells(table)
    if not given:
        raise table.lacks(f"at least one of {', '.join(FIELDS)}")
    rows = pl.DataFrame({"row": table.table.rows, "supplier": names, _KEY: plain_names(names), **given})
    rows = pl.concat([pl.DataFrame(schema=FIELDS), rows], how="diagonal")
    has_terms = pl.any_horizontal(pl.col(list(FIELDS)).is_not_null())
    table.reject(rows.select(has_terms & pl.col("supplier").is_null()).to_series(), "it has terms but no supplier")
    table.raise_for_bad_rows()
    rows = rows.drop_nulls("supplier").with_columns(pl.col(LIMITS).replace(0, None))
    rows = rows.unique([_KEY, *FIELDS], keep="first", maintain_order=True)
    for (first, name), (second, _) in (
        each.select("row", "supplier").head(2).rows()
        for each in rows.filter(pl.col(_KEY).is_duplicated()).partition_by(_KEY)
    ):
        raise ShelfcastError(
            f"Rows {first} and {second} give different terms for the supplier {quoted(name)}. Keep one of them. "
            "Terms for single items belong in the item file (--items)."
        )
    if known.panel is not None:
        _note_effects(table, rows, items)
    return rows.with_columns(given=pl.lit(",".join(given)))


def seen(rows: pl.DataFrame, calendar: Calendar | None = None) -> pl.DataFrame:
    """Every origin sees them all, as it does the item files. The last load with a column gives its value."""
    latest = (pl.col(field).filter(pl.col("given").str.split(",").list.contains(field)).last() for field in FIELDS)
    by_name = rows.group_by(plain_names(rows["supplier"]).alias(_KEY), maintain_order=True)
    return by_name.agg(pl.last("supplier"), *latest).drop(_KEY)


def split(rows: pl.DataFrame, calendar: Calendar) -> dict[str, pl.DataFrame]:
    """Times and calendars travel in the settings, since they decide how far ahead the plan must reach."""
    return {"raw_suppliers": rows.select("supplier", *LIMITS).filter(pl.any_horizontal(pl.col(LIMITS).is_not_null()))}


def as_items_name_them(rows: pl.DataFrame, items: pl.DataFrame | None) -> pl.DataFrame:
    """A row for each spelling of a supplier in the item files, and none for a supplier that no item has."""
    keyed = rows.with_columns(plain_names(rows["supplier"]).alias(_KEY)).drop("supplier")
    return _spellings(items).join(keyed, on=_KEY).drop(_KEY).sort("supplier")


def terms_of(rows: pl.DataFrame) -> tuple[SupplierTerms, ...]:
    def tidy(field: str, cell: str | None) -> object:
        return TERMS[field](cell) if cell and field in TERMS else cell

    fields = SupplierTerms._fields
    timed = rows.select(fields).filter(pl.any_horizontal(pl.col(fields[1:]).is_not_null()))
    return tuple(SupplierTerms._make(map(tidy, fields, row)) for row in timed.iter_rows())


def _spellings(items: pl.DataFrame | None) -> pl.DataFrame:
    names = pl.Series(dtype=pl.String) if items is None else items["supplier"].drop_nulls().unique().sort()
    return pl.DataFrame({"supplier": names, _KEY: plain_names(names)})


def _names(table: PlannerTable, items: pl.DataFrame | None) -> pl.Series:
    """A list may have both a code and a name. The column that the items use counts."""
    keys = _spellings(items)[_KEY].implode()
    titled = table.columns_for(planner_fields.SUPPLIER, supplier_fields.NAME)
    others = [] if "supplier" in table.mapped else [each for each in table.unused() if not table.holds_figures(each)]
    held = {column: plain_names(table.text(column)).is_in(keys).sum() for column in (*titled, *others)}
    if not titled and not any(held.values()):
        raise table.lacks("supplier")
    table.use(column := max(held, key=lambda column: held[column]), "supplier")
    is_bare = pl.select(
        pl.sum_horizontal(table.text(each).is_not_null() for each in table.table.filled or [column]) == 1
    )
    is_unknown = ~plain_names(table.text(column)).is_in(keys)
    table.leave_out(is_bare.to_series() & is_unknown, "having no terms")
    return table.text(column)


def _cells(table: PlannerTable) -> dict[str, pl.Series]:
    """Of the fields that the file has."""
    found = {}
    for field, tidy in ((supplier_fields.ORDER_DAYS, tidy_order_days), (supplier_fields.CLOSED, tidy_closures)):
        if column := table.take(field):
            found[field.name] = tidied_cells(table, table.words(column), tidy)
    found |= term_cells(table, (planner_fields.LEAD_TIME, planner_fields.REVIEW_PERIOD))
    for field in supplier_fields.LIMITS:
        if column := table.take(field):
            found[field.name] = amounts(table, column, field.name, is_optional=False)
    return found


def _note_effects(table: PlannerTable, rows: pl.DataFrame, items: pl.DataFrame | None) -> None:
    spellings = _spellings(items).join(rows, on=_KEY, how="semi")
    if len(unknown := rows.join(spellings, on=_KEY, how="anti")["supplier"]):
        text = f"No item has the supplier {some_names(unknown)} so far. The terms hold once an item file names it."
        table.note(Caution(text) if len(unknown) == rows.height else text)
    if len(twins := spellings.filter(pl.col(_KEY).is_duplicated())["supplier"]):
        table.warn(
            f"The item files spell a supplier in several ways: {some_names(twins)}. Each spelling takes these terms, "
            "and gets an order of its own. Spell them alike."
        )
    for limit, fact in _NEEDS.items():
        if items is not None and not items[fact].count() and rows[limit].count():
            table.warn(f"No item has a {fact}, so {limit} cannot be kept. Add that column to the item file.")


SCHEMA = pl.Schema({"row": pl.Int64(), "supplier": pl.String()} | FIELDS | {"given": pl.String()})
KIND = FileKind(SCHEMA, read, seen, split=split)
