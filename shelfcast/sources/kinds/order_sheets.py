"""The suppliers' or sources' sheets of an exported workbook. They are for sending, so a change there is a mistake."""

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some
from shelfcast.reading.files.sources import opened
from shelfcast.reading.planner.opening import plain_table
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.reading.tables.own_exports import is_orders_export
from shelfcast.sources.kinds.kind import Known

_STOCK = ["item", "location"]


def require_unchanged_sheets(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    """`rows` are those of the first sheet, with what was `exported`. A change that they have too does no harm."""
    if known.path is None:
        return
    parts = []
    party, first = ("source", "Transfers") if table.find("ship date") else ("supplier", "Orders")
    with opened(known.path, table.account.options.encoding) as sheets:
        for name, read in list(sheets.items()) if len(sheets) > 1 else ():
            if any(map(any, (grid := read()).head)) and is_orders_export(cells := plain_table(grid)):
                sheet = PlannerTable(cells, table.account.options)
                if not sheet.find("As exported"):
                    parts.append(_lines(sheet).with_columns(sheet=pl.lit(name)))
    if not parts:
        return
    figures = pl.concat_list("quantity", "exported").list.explode().drop_nulls()
    own = rows.group_by(_STOCK).agg(figures=figures, was_exported=pl.col("exported").count() > 0)
    both = pl.concat(parts).join(own, _STOCK, "left", nulls_equal=True, maintain_order="left")
    is_same = pl.col("figures").list.contains(pl.col("quantity")).fill_null(False)
    if (changed := both.filter(pl.col("is_marked") | (pl.col("was_exported") & ~is_same))).height:
        raise ShelfcastError(
            f"A {party}'s sheet was changed, in {_places(changed)}, so nothing was loaded. Those sheets are only for "
            f"sending: make the same change on the sheet '{first}', and type any yes there alone."
        )
    if (lacking := both.filter(pl.col("figures").is_null())).height:
        table.warn(
            f"The sheet '{first}' lacks {_places(lacking)}, and nothing changes for those. Add a row on '{first}' to "
            "order more. To order nothing, type 0 and keep the row."
        )


def _lines(sheet: PlannerTable) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "row": sheet.table.rows,
            **{key: sheet.text(sheet.find(key)) for key in _STOCK},
            "quantity": sheet.numbers(sheet.find("quantity")),
            "is_marked": sheet.text(sheet.find("approve")).is_not_null(),
        }
    ).drop_nulls("item")


def _places(rows: pl.DataFrame) -> str:
    return some((f"row {row} of {quoted(sheet)}" for row, sheet in rows.select("row", "sheet").rows()), 3)
