"""A few lines on the published results: what to order and transfer, and the largest new alerts."""

from collections.abc import Collection
from typing import NamedTuple

from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.pipeline.core.phrases import counted
from shelfcast.sources.session import Session
from shelfcast.warehouse.checks.plausibility import FRESHNESS
from shelfcast.warehouse.loads import holds_generated
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version, current_forecasts, row_counts

MOST_PARTNERS = MOST_ALERTS = 5
MOST_ITEMS = MOST_WARNINGS = 3


class Digest(NamedTuple):
    headline: str
    lines: list[str]
    alerts: list[str]
    """The ids of all that are open."""


def digest_of(session: Session, is_new: bool, known_alerts: Collection[str] | None) -> Digest:
    """Without `known_alerts`, an alert is new if the version before did not have it."""
    store = session.store
    if not (forecasts := current_forecasts(store)):
        return Digest("no forecast yet", ["There is no forecast yet."], [])
    version = forecasts[max(forecasts)]
    lines = [f"Published the forecast from {version.origin}." if is_new else f"Nothing new up to {version.origin}."]
    if holds_generated(store):
        lines.append("These are the demo's generated results.")
    lines += [f"Warning: {each}" for each in _warnings(session, version)[:MOST_WARNINGS]]

    counts = row_counts(store, version)
    orders, transfers = counts.get("orders", 0), counts.get("transfers", 0)
    if orders:
        lines += ["", "To order:", *proposal_lines(store, version, "orders", "supplier", "order_date", "value")]
    else:
        lines += ["", "Nothing to order." if counts.get("stock_projection") else "No orders, since no stock is known."]
    if transfers:
        lines += [
            "",
            "To transfer:",
            *proposal_lines(store, version, "transfers", "source", "ship_date", "NULL::DOUBLE"),
        ]

    alerts = store.rows(
        "SELECT id, kind, item, location, message FROM history.alerts WHERE version = ? ORDER BY rank", version.number
    )
    known = set(_earlier_alerts(store, version) if known_alerts is None else known_alerts)
    new = [alert for alert in alerts if alert[0] not in known]
    lines += ["", f"New alerts: {len(new):,} of the {len(alerts):,} that are open." if alerts else "No alerts."]
    for id, kind, item, location, message in new[:MOST_ALERTS]:
        about = _series(item, location)
        lines.append(f"- {KINDS[kind]}{': ' * bool(about)}{about}. {message} [{id}]")
    lines += ["", f"The report is {session.home.report(version.origin).absolute()}"]

    figures = [counted(orders, "order"), *[counted(transfers, "transfer")] * bool(transfers)]
    return Digest(", ".join([*figures, counted(len(new), "new alert")]), lines, [alert[0] for alert in alerts])


def _warnings(session: Session, version: Version) -> list[str]:
    """Lateness is judged anew, since sales grow late precisely when nothing arrives."""
    late = session.inputs.loads and FRESHNESS.find_fault(session.subject(session.inputs.sales_version))
    failed = session.store.column(
        "SELECT detail FROM checks WHERE NOT passed AND name <> ? AND (origin IS NULL OR origin = ?) ORDER BY name",
        *(FRESHNESS.name, version.origin),
    )
    return [late, *failed] if late else failed


def proposal_lines(store: Store, version: Version, table: str, partner: str, day: str, value: str) -> list[str]:
    """A line for each of the largest suppliers or sources, with its largest items."""
    rows = store.rows(
        f"""SELECT {partner}, min({day}) || if(max({day}) > min({day}), ' and later', ''),
        count(*), sum(quantity), sum({value}), count({value}), list(
            (item, location, quantity) ORDER BY {value} DESC NULLS LAST, quantity DESC, item, location
        )[:{MOST_ITEMS}]
        FROM history.{table} WHERE version = ? GROUP BY 1 ORDER BY 5 DESC NULLS LAST, 4 DESC, 1""",
        version.number,
    )
    lines = []
    for name, days, count, units, worth, priced, largest in rows[:MOST_PARTNERS]:
        cost = f", {'at least ' * (priced < count)}{worth:,.2f} at cost" if priced else ""
        items = [f"{_units(quantity)} of {_series(item, location)}" for item, location, quantity in largest]
        items += [f"{count - len(items):,} more"] * (count > len(items))
        lines.append(f"- From {name or '(no supplier)'} on {days}, {_units(units)} units{cost}: {'; '.join(items)}")
    if others := rows[MOST_PARTNERS:]:
        more = counted(len(others), f"more {partner}")
        lines.append(f"- And {counted(sum(row[2] for row in others), 'line')} from {more}")
    return lines


def _earlier_alerts(store: Store, version: Version) -> list[str]:
    return store.column(
        """SELECT id FROM history.alerts WHERE version = (
            SELECT arg_max(version, (last_period, published_at)) FROM stored.versions
            WHERE kind = 'forecast' AND version <> ? AND published_at IS NOT NULL AND pruned_at IS NULL
        )""",
        version.number,
    )


def _series(item: str | None, location: str | None) -> str:
    return " at ".join(filter(None, (item, location)))


def _units(quantity: float) -> str:
    return f"{quantity:,.2f}".rstrip("0").rstrip(".")
