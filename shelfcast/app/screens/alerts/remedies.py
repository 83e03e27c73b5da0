"""What an alert suggests, as buttons. Each opens a dialog in the list, or leads to where the work is done."""

from typing import NamedTuple

import polars as pl

from shelfcast.app.alert_figures import alert_parts
from shelfcast.app.order_figures import orders_now
from shelfcast.app.results import Results
from shelfcast.app.roles import BUY, MANAGE, PLAN, WORK, Right
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.orders.ledger import HAIR


class Remedy(NamedTuple):
    label: str
    right: Right
    suits: pl.Expr
    """Of the rows of `parts_of`."""
    link: str | None = None
    """Without one, it has a dialog. `{item}` stands for the alert's keys."""


def _kind(*kinds: str) -> pl.Expr:
    return pl.col("kind").is_in(kinds)


def _says(*words: str) -> pl.Expr:
    """Within a kind, the advice depends on the stock's state, which only the message records."""
    return pl.col("message").str.contains_any(list(words))


_IS_APPROVED = pl.col("is_approved")
_CANCEL = _says("Cancel or put off", "cancel some", "smaller and earlier")
_CHASE = _says("Chase ", "Bring forward", "earlier delivery", "Hurry the", "Ask when they")
_SURPRISES = ("far_from_history", "seasonal_or_stopped", "level_shift", "large_miss", "large_move")

REMEDIES = {
    "receive": Remedy("Receive", BUY, _kind("overdue_order") & _IS_APPROVED),
    "order": Remedy("Order now", BUY, _kind("stock_out", "short_source")),
    "cancel": Remedy("Cancel order", BUY, (_kind("overdue_order") | _CANCEL) & _IS_APPROVED),
    "chase": Remedy("Mark as chased", WORK, _CHASE),
    "listed": Remedy("Received or cancelled?", WORK, (_says("open orders anew") | _CANCEL) & ~_IS_APPROVED),
    "out_of_stock": Remedy("Mark as out of stock", PLAN, _says("`in_stock`")),
    "ignore": Remedy("Ignore periods", PLAN, _says("`ignore`")),
    "again": Remedy("Plan it again", PLAN, _kind("one_off")),
    "cause": Remedy("Name its cause", PLAN, _kind("one_off")),
    "adjust": Remedy("Adjust the plan", PLAN, _kind(*_SURPRISES)),
    "stop": Remedy("Mark as stopped", PLAN, _kind("likely_stock_out") | _says("`stop`")),
    "promote": Remedy("Plan a promotion", PLAN, _says("romote it"), "/plan?open=promotion&{item}"),
    "launch": Remedy("Add a launch", PLAN, _says("`launch`"), "/plan?open=launch"),
    "move": Remedy("See transfers", BUY, _says("Send what you can"), "/orders/transfers"),
    "sales": Remedy("Load sales", WORK, _kind("stale_sales"), "/data?kind=sales"),
    "stock": Remedy(
        "Load a new count",
        WORK,
        _kind("negative_stock", "stale_stock", "stale_sales", "missing_stock")
        | _says("count them", "add one.", "write off", "write it off", "will be left when it stops"),
        "/data?kind=stock",
    ),
    "dates": Remedy("Load open orders", WORK, _says("date in the open orders"), "/data?kind=open_orders"),
    "customer": Remedy("Load customer orders", WORK, _kind("one_off"), "/data?kind=customer_orders"),
    "terms": Remedy("Load item terms", WORK, _says("maximum or shelf life", "service level or"), "/data?kind=items"),
    "budget": Remedy("Raise the budget", MANAGE, _says("by the budget"), "/data/settings"),
}
"""In the order of their buttons."""


def parts_of(results: Results, ids: pl.Series) -> pl.DataFrame:
    """The parts of some alerts, with a column for each remedy that says whether it suits.

    A series `is_settled` if its overdue order has been received or cancelled since the results were made.
    """
    parts, lines = alert_parts(results).filter(pl.col("id").is_in(ids.implode())), open_lines(results)
    waiting = lines.select(SERIES_KEYS).unique().with_columns(is_approved=True)
    parts = parts.join(waiting, SERIES_KEYS, "left", nulls_equal=True, maintain_order="left")
    parts = parts.with_columns(_IS_APPROVED.fill_null(False))
    parts = parts.with_columns(is_settled=(_says("orders receive") & ~_IS_APPROVED).any().over("id", *SERIES_KEYS))
    return parts.with_columns(**{f"suits_{name}": remedy.suits for name, remedy in REMEDIES.items()})


def open_lines(results: Results) -> pl.DataFrame:
    """Of approved orders and transfers. A transfer that has yet to leave is listed under its source too."""
    lines = orders_now(results).approved_lines.filter(pl.col("outstanding") > HAIR).with_columns(to="location")
    return pl.concat([lines, lines.filter(pl.col("unshipped") > 0).with_columns(location="source")])
