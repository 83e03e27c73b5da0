"""The templates, with their filters. Everything that is put into a page is escaped."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from shelfcast.app import roles
from shelfcast.app.visit import View, Visit, address
from shelfcast.app.wording import for_planners
from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.pipeline.core.phrases import amount as exactly
from shelfcast.report import words
from shelfcast.report.template import FILTERS


def render(visit: Visit, view: View) -> str:
    source = visit.latest.source if visit.latest else None
    return _environment().get_template(view.template).render(view.context, visit=visit, source=source)


def item_address(row: Mapping[str, Any]) -> str:
    """Of the screen for a row's `line`, `item` and `location`. A row without an item opens in the plan."""
    keys = {name: row.get(name) for name in ("line", "item", "location")}
    return address("/item" if keys["item"] is not None else "/plan", **keys)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("shelfcast.app"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= FILTERS | {
        "plain": for_planners,
        "exactly": lambda value: words.NOTHING if value is None else exactly(value),
        "money": lambda value: words.NOTHING if value is None else f"{value:,.2f}",
        "moment": _moment,
        "period_name": _period_name,
    }
    environment.globals |= {
        "address": address,
        "item_address": item_address,
        "naive_name": words.naive_name,
        "KINDS": KINDS,
        **{name: getattr(roles, name) for name in ("PLAN", "BUY", "WORK", "MANAGE")},
    }
    return environment


def _moment(moment: datetime) -> Markup:
    """Times are stored in UTC, and the page's script puts them into the reader's time zone."""
    text = f"{words.day_name(moment)}, {moment:%H:%M} UTC"
    return Markup('<time datetime="{}">{}</time>').format(moment.replace(tzinfo=UTC).isoformat("T", "seconds"), text)


@pass_context
def _period_name(context: Context, day: Any) -> str:
    return words.NOTHING if day is None else words.period_name(day, context["source"].calendar)
