"""Reading a planner's file against a small catalogue."""

from types import SimpleNamespace

import polars as pl
from openpyxl import Workbook

from shelfcast.config import Config
from shelfcast.pipeline.core.questions import Caution
from shelfcast.sources.kinds.kind import Known, read_planner_file
from tests.builders import panel_of

ITEMS = ["007", "A1", "B2"]
PLAIN = panel_of([[50] * 12] * 3, items=ITEMS)
SHOPS = panel_of([[50] * 12] * 6, items=sorted(ITEMS * 2), locations=["Hull", "York"] * 3)


def written(folder, content):
    """Text has `|` between its lines. A dict is a workbook, with a list of rows for each sheet."""
    if isinstance(content, str):
        (path := folder / "file.csv").write_text(content.replace("|", "\n") + "\n", encoding="utf-8")
        return path
    book = Workbook()
    book.remove(book.active)
    for name, rows in content.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := folder / "file.xlsx")
    return path


def read(folder, kind, content, panel=PLAIN, **answers):
    config = Config(files={kind: answers})
    file = read_planner_file(kind, written(folder, content), Known(config, panel, flagged={kind: answers}))
    warnings = " ".join(note for note in file.notes if isinstance(note, Caution))
    return SimpleNamespace(rows=file.rows, told=" ".join([*file.how_read, *file.notes]), warnings=warnings)


def positions(rows, *keys):
    position = (pl.col("on_hand") + pl.col("on_order") - pl.col("backorders")).sum()
    sums = rows.group_by("item", *keys).agg(position).rows()
    return {row[:-1] if keys else row[0]: row[-1] for row in sums}
