"""Text that no workbook can hold, which must not be stored only to fail an export."""

import polars as pl
import polars.selectors as cs

from shelfcast.pipeline.core.matching import GROUP
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.reading.files.grid import CALCULATE, UNCALCULATED
from shelfcast.reading.planner.cells import some_rows
from shelfcast.reading.planner.table import PlannerTable

LONGEST_TEXT = 32_000  # a spreadsheet's cell holds 32,767 characters
_UNPRINTABLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


def with_plain_texts(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Keys stay as they are, since they must match the sales'."""
    numbers = rows["row"] if "row" in rows else pl.repeat(0, rows.height, eager=True)
    for cells in rows.select(cs.string()):
        if not cells.count():
            continue
        is_free = cells.name not in (*SERIES_KEYS, GROUP, "like", "replaces")
        is_long = (cells.str.len_chars() > LONGEST_TEXT) & is_free
        faults = {
            f"its {cells.name} has over {LONGEST_TEXT:,} characters, which no workbook can hold": is_long,
            f"its {cells.name} is a formula that was never calculated. {CALCULATE.rstrip('.')}": cells == UNCALCULATED,
        }
        for reason, is_bad in faults.items():
            table.account.reject(numbers.filter(is_bad).fill_null(0), reason)
        if is_free and (is_odd := cells.str.contains(_UNPRINTABLE)).any():
            where = f": {some_rows(numbers.filter(is_odd))}" if "row" in rows else ""
            table.note(f"Characters that cannot be printed were taken out of the {cells.name}{where}.")
            rows = rows.with_columns(cells.str.replace_all(_UNPRINTABLE, ""))
    return rows
