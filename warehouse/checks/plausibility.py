"""What usually holds. A failure is worth a look, and stops nothing."""

from collections.abc import Callable
from datetime import date

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.warehouse.checks.contract import Check, Subject
from shelfcast.warehouse.loads import holds_generated

GRACE_DAYS = 7
BEHIND_NAIVE = 1.05  # less than this is noise
FAR_OFF = 0.2  # of the sales, for the backtest's total
STANDARD_ERRORS = 2.0


def lateness(subject: Subject, today: date | None = None) -> str | None:
    """Judged anew at every run."""
    return None if holds_generated(subject.store) else late_sales(subject.version.calendar, subject.fresh_days, today)


def late_sales(calendar: Calendar, fresh_days: int | None, today: date | None = None) -> str | None:
    age = ((today or date.today()) - calendar.date_of(calendar.length)).days
    if age <= (calendar.facts.days + GRACE_DAYS if fresh_days is None else fresh_days):
        return None
    return f"The last complete {calendar.grain} of sales, {calendar.name_of(calendar.last)}, ended {age:,} days ago."


def late_orders(first: date, last: date) -> str | None:
    """A warning if the first order day is long past. `last` is the latest order day."""
    if (age := (date.today() - first).days) <= GRACE_DAYS:
        return None
    days = f"{first}, which is" if first == last else f"days from {first} to {last}, and the first is"
    return f"The orders are for {days} {age:,} days ago. For today's, load today's stock, with its date."


def _doubt(name: str) -> Callable[[Subject], str | None]:
    """Imported late, since a run with nothing new needs no polars."""

    def find_fault(subject: Subject) -> str | None:
        from shelfcast.pipeline.history.plausibility import DOUBTS

        return DOUBTS[name](subject.inputs.panel)

    return find_fault


def _unfinished(subject: Subject) -> str | None:
    from shelfcast.pipeline.history.plausibility import unfinished_end

    return None if holds_generated(subject.store) else unfinished_end(subject.inputs.panel, date.today())


def _behind_naive(subject: Subject) -> str | None:
    faults = subject.rows(f"""
        SELECT level, mae_vs_naive FROM history.forecast_accuracy
        WHERE version = $version AND level IN ('item', 'item_location') AND mae_vs_naive > {BEHIND_NAIVE}
        ORDER BY 2 DESC
    """)
    for level, ratio in faults:
        which = "items'" if level == "item" else "locations'"
        return f"In the backtest, the {which} mean error was {ratio - 1:.0%} above the naive forecast's."
    return None


def _biased_total(subject: Subject) -> str | None:
    """Squared error hardly shows a forecast of lumpy sales that is far too low."""
    from shelfcast.pipeline.backtest.window import window_cuts

    found = subject.rows("""
        SELECT bias, rmse FROM history.forecast_accuracy
        WHERE version = $version AND level = 'total' AND bias IS NOT NULL
    """)
    calendar = subject.version.calendar
    for bias, rmse in found:
        first = min(int(window_cuts(calendar, subject.inputs.settings.backtest)[0]), calendar.length - 1)
        periods = calendar.length - first
        if abs(bias) <= STANDARD_ERRORS * rmse / periods**0.5:
            return None
        usual = subject.inputs.panel.sales[:, first : calendar.length].sum() / periods
        if abs(bias) > FAR_OFF * usual > 0:
            return (
                f"In the backtest, the total's forecast ran about {abs(bias) / usual:.0%} too "
                f"{'high' if bias > 0 else 'low'}. Launches, stops or a change of level may explain that. "
                "Compare the forecast with recent sales before you order."
            )
    return None


def _far_from_history(subject: Subject) -> str | None:
    sql = """
        SELECT coalesce('In ' || line || ': ', ''), message FROM history.alerts
        WHERE version = $version AND kind = 'far_from_history' ORDER BY rank
    """
    return subject.fault(sql, "{}{}")


FRESHNESS = Check("sales_are_fresh", "item_sales", "The last complete period is recent.", lateness)
CHECKS = (
    FRESHNESS,
    Check("latest_period_is_usual", "item_sales", "It sold at least half the usual.", _doubt("total")),
    Check("locations_and_lines_are_usual", "item_sales", "None fell silent, halved or doubled.", _doubt("parts")),
    Check("steady_items_are_present", "item_sales", "Few steady sellers lack the last period.", _doubt("items")),
    Check("no_value_is_giant", "item_sales", "No value dwarfs its item and the catalogue.", _doubt("values")),
    Check("last_period_has_ended", "item_sales", "It had when the sales were laid out.", _unfinished),
    Check("keeps_up_with_naive", "forecast_accuracy", "The error is at most 5% above the naive one.", _behind_naive),
    Check("total_is_unbiased", "forecast_accuracy", "The backtest's total is within 20% of the sales.", _biased_total),
    Check("forecast_is_within_history", "alerts", "No line or total is far outside its sales.", _far_from_history),
)
