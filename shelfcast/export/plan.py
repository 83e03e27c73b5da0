"""The planner's workbook: what to expect of each line and item in each period, and what to order.

Its cells can be changed and given to `shelfcast adjust`, which tells them from the rest by a hidden sheet.
"""

from datetime import date
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from shelfcast.export.coarser import coarser
from shelfcast.export.destination import replacing
from shelfcast.export.plan_columns import NODE, PlanColumns, plan_columns, sales_beside
from shelfcast.export.plan_money import MONEY_FORMAT, add_money_sheet, money_beside
from shelfcast.export.workbook import Layout, Workbook, open_workbook
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.groups import KEYS
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.settings.groupings import column_key, columns_of, further_columns
from shelfcast.pipeline.plan.value import MONEY
from shelfcast.reading.plan_workbook import GROUP_KEYS, MEMBERSHIP
from shelfcast.reading.planner.opening import EXPORTED
from shelfcast.warehouse.studies import latest_study
from shelfcast.warehouse.versions import Version

Sheets = dict[str, tuple[pl.DataFrame, list[str]]]
"""Each sheet's rows, and the columns that stand before its periods."""
GROUPS = "Groups"

# An origin that an earlier release made has a forecast alone. An item that is not sold yet has a plan alone.
_PLANS = """
    SELECT level, line, item, location, coalesce(any_value(status), 'new') AS status, sum(plan) AS horizon_total,
        sum(forecast) AS forecast_total, list(plan ORDER BY step) AS plans,
        list(plan <> forecast ORDER BY step) AS changed
    FROM (
        SELECT level, line, item, location, step, any_value(status) AS status, any_value(forecast) AS forecast,
            coalesce(any_value(plan), any_value(forecast)) AS plan
        FROM (FROM forecast WHERE origin = $origin UNION ALL BY NAME FROM demand_plan WHERE origin = $origin)
        GROUP BY ALL
    ) GROUP BY ALL ORDER BY line NULLS LAST, item, location
"""
_GROUP_PLANS = """
    SELECT "grouping", key_1, key_2, key_3, sum(plan) AS horizon_total, sum(forecast) AS forecast_total,
        list(plan ORDER BY step) AS plans, list(plan <> forecast ORDER BY step) AS changed
    FROM group_plan WHERE origin = $origin GROUP BY ALL ORDER BY 1, 2, 3, 4
"""
_VALUE = "FROM plan_value WHERE origin = $origin ORDER BY step"
_MEMBERS = "FROM group_members WHERE origin = $origin"
# With a stock file, the textbook reorder point and its safety stock would contradict the orders.
_STOCK_TARGETS = """
    SELECT line, item, location, position AS stock_position, safety_stock, target AS stock_target,
        quantity AS order_or_transfer
    FROM stock_targets WHERE origin = $origin
"""
_REORDER_POINTS = """
    SELECT line, item, location, reorder_point, safety_stock, lead_time_demand FROM safety_stock WHERE origin = $origin
"""
_VERDICTS = "SELECT line, verdict, best_method, reason FROM {} ORDER BY line"
_LISTS = {
    "Alerts": "SELECT * EXCLUDE (origin) FROM alerts WHERE origin = $origin",
    "Adjustments": """
        SELECT adjustment, line, item, location, "group", start, "end", "set", "add", "percent", reason,
            author, made_at
        FROM adjustments WHERE origin = $origin AND holds ORDER BY adjustment
    """,
}


def export_plan(connection: DuckDBPyConnection, version: Version, path: Path | None, grain: str | None = None) -> None:
    """Of an origin's current version, by its own periods or by those of a longer grain.

    Sheets: `Plan`, with a row for each series; `Items`, where there are locations; `Lines`; `Verdicts`.
    `Groups`, `Money`, `Alerts` and `Adjustments` follow where there are any.
    """
    if path is None or path.suffix.lower() != ".xlsx":
        raise ShelfcastError("The plan is a workbook with several sheets. Name an .xlsx file: -o plan.xlsx")
    # A warehouse has the tables of the release that last wrote to it.
    tables = {name for (name,) in connection.sql("SHOW TABLES").fetchall()}

    def query(sql: str) -> pl.DataFrame:
        return connection.sql(sql, params={"origin": version.origin}).pl()

    nodes, calendar = query(_PLANS), version.calendar
    verdicts = _verdicts(connection, version)
    steps = len(nodes["plans"][0])
    by = coarser(calendar, steps, grain)
    columns = plan_columns(by)
    sold = sales_beside(connection, nodes.select(NODE), by)
    value = query(_VALUE) if "plan_value" in tables else pl.DataFrame()
    money = money_beside(nodes.select(NODE), value)
    targets = query(_STOCK_TARGETS) if "stock_targets" in tables else pl.DataFrame()
    sheets = _plan_sheets(
        nodes.hstack([*sold, *money]), targets if targets.height else query(_REORDER_POINTS), verdicts
    )
    if "group_plan" in tables and (groups := query(_GROUP_PLANS)).height:
        sheets = _with_groups(sheets, groups, query(_MEMBERS), [*sold.columns, *money.columns])
    sheets = {name: (rows, [*facts[:-1], *money.columns, facts[-1]]) for name, (rows, facts) in sheets.items()}
    with replacing(path) as draft, open_workbook(draft) as workbook:
        for name in (name for name in sheets if name != GROUPS):
            _add_plan(workbook, name, *sheets[name], columns, sold.columns)
        workbook.add_table("Verdicts", [verdicts], Layout(_titles(verdicts.columns), frozen_columns=1))
        if GROUPS in sheets:
            _add_plan(workbook, GROUPS, *sheets[GROUPS], columns, sold.columns)
        if value.height:
            add_money_sheet(workbook, value, sheets["Lines"][0], columns)
        for name, sql in _LISTS.items():
            if name.lower() in tables and (rows := query(sql)).height:
                workbook.add_table(name, [rows], Layout(_titles(rows.columns)))
        if columns.are_whole_steps:
            _add_exported(workbook, sheets, columns, version.number, calendar.date_of(calendar.length + steps))


def _verdicts(connection: DuckDBPyConnection, version: Version) -> pl.DataFrame:
    """With a note, unless they are the origin's own."""
    study = latest_study(connection, "strategy", version.origin)
    verdicts = connection.sql(_VERDICTS.format(study.rows)).pl()
    if note := study.remark("verdicts", version.calendar.dated_name):
        return (verdicts if verdicts.height else verdicts.clear(1)).with_columns(note=pl.lit(note))
    return verdicts


def _plan_sheets(nodes: pl.DataFrame, stock: pl.DataFrame, verdicts: pl.DataFrame) -> Sheets:
    nodes = nodes.join(verdicts.select("line", "verdict"), on="line", how="left", maintain_order="left")
    nodes = nodes.join(stock, on=SERIES_KEYS, how="left", nulls_equal=True, maintain_order="left")
    stock_facts = stock.drop(SERIES_KEYS).columns
    facts, whole = ["status", "verdict", *stock_facts], "All lines"
    while whole in nodes["line"]:
        whole += " together"
    nodes = nodes.with_columns(pl.col("line").fill_null(whole))

    def sheet(levels: list[str], *columns: str) -> tuple[pl.DataFrame, list[str]]:
        return nodes.filter(pl.col("level").is_in(levels)), [*columns, "horizon_total"]

    lines = sheet(["line", "total"], "line", "verdict")
    if nodes["location"].is_null().all():
        return {"Plan": sheet(["item"], "line", "item", *facts), "Lines": lines}
    has_shared_stock = stock["location"].has_nulls()  # one stock serves several of an item's locations
    return {
        "Plan": sheet(["item_location"], *SERIES_KEYS, *facts),
        "Items": sheet(["item"], "line", "item", *stock_facts * has_shared_stock),
        "Lines": lines,
    }


def _with_groups(sheets: Sheets, groups: pl.DataFrame, members: pl.DataFrame, summed: list[str]) -> Sheets:
    """A sheet for the groups, and on `Plan` a column to filter by for each column that groups the series."""
    series, facts = sheets["Plan"]
    members = members.join(series.select(*SERIES_KEYS, *summed), on=SERIES_KEYS, nulls_equal=True)
    sums = members.group_by(GROUP_KEYS).agg(pl.when(pl.col(each).count() > 0).then(pl.sum(each)) for each in summed)
    groups = groups.join(sums, on=GROUP_KEYS, how="left", nulls_equal=True, maintain_order="left")
    groupings, titles = groups["grouping"].unique(maintain_order=True), []
    for title in further_columns(groupings):
        grouping = next(each for each in groupings if column_key(title) in columns_of(each))
        titles.append(f"{MEMBERSHIP}{title}")
        value = pl.col(KEYS[columns_of(grouping).index(column_key(title))]).alias(titles[-1])
        values = members.filter(grouping=grouping).select(*SERIES_KEYS, value)
        series = series.join(values, on=SERIES_KEYS, how="left", nulls_equal=True, maintain_order="left")
    keys = sum(key in facts for key in SERIES_KEYS)
    return sheets | {
        "Plan": (series, [*facts[:keys], *titles, *facts[keys:]]),
        GROUPS: (groups, [*(key for key in GROUP_KEYS if groups[key].count()), "horizon_total"]),
    }


def _add_plan(
    workbook: Workbook, name: str, rows: pl.DataFrame, facts: list[str], columns: PlanColumns, sales: list[str]
) -> None:
    changed = columns.add_up(rows["changed"]).to_numpy().nonzero()
    layout = Layout(
        headers=[*_titles(facts), *columns.titles, "Reason", "Forecast total", *sales],
        frozen_columns=sum(key in facts for key in (*SERIES_KEYS, *GROUP_KEYS)),
        number_format="#,##0.0",
        column_formats=dict.fromkeys(MONEY, MONEY_FORMAT),
        marked=set(zip(changed[0].tolist(), (changed[1] + len(facts)).tolist(), strict=True)),
        faint_columns=1 + len(sales),
    )
    reason = pl.lit(None, pl.String).alias("reason")
    cells = rows.select(*facts, *columns.add_up(rows["plans"]), reason, "forecast_total", *sales)
    workbook.add_table(name, [cells], layout)


def _add_exported(workbook: Workbook, sheets: Sheets, columns: PlanColumns, version: int, after: date) -> None:
    rows = pl.concat((rows.with_columns(sheet=pl.lit(name)) for name, (rows, _) in sheets.items()), how="diagonal")
    rows = rows.with_columns(version=version, after=pl.lit(str(after)))
    facts = ["sheet", "version", "after", *NODE, *(key for key in GROUP_KEYS if key in rows), "horizon_total"]
    layout = Layout([*_titles(facts), *columns.firsts], is_hidden=True)
    workbook.add_table(EXPORTED, [rows.select(*facts, *columns.add_up(rows["plans"]))], layout)


def _titles(names: list[str]) -> list[str]:
    return [name if name.startswith(MEMBERSHIP) else name.replace("_", " ").capitalize() for name in names]
