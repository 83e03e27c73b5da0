"""Signs that the latest sales are incomplete or mistyped. Each is judged against what the history itself has seen."""

from calendar import MONDAY
from datetime import date, timedelta

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.phrases import counted, quoted, some, some_names, units
from shelfcast.pipeline.history.rows import UNASSIGNED

RECENT_PERIODS, FEWEST_PERIODS, CYCLES = 8, 3, 3
FAR_BELOW, FAR_ABOVE = 0.5, 1.8  # of the usual; sales loaded twice come to 2
STANDARD_ERRORS = 3
FEWEST_ITEMS = 3
NOTICEABLE_SHARE = 0.05  # of the usual volume
DWARFS, LEAST_SPIKE = 50, 1000


def lower_usual(earlier: Floats, calendar: Calendar) -> Floats:
    """The lower of recent sales and those of the same season, so that a quiet Sunday or January raises no alarm."""
    medians = [np.median(sample, axis=-1) for sample in _comparable(earlier, calendar)]
    return np.min(medians, axis=0) if medians else np.zeros(earlier.shape[:-1])


def low_total(panel: Panel) -> str | None:
    calendar, totals = panel.calendar, panel.sales.sum(axis=0)
    usual = float(lower_usual(totals[:-1], calendar))
    if usual <= 0 or totals[-1] >= min(FAR_BELOW * usual, usual - STANDARD_ERRORS * usual**0.5):
        return None
    return (
        f"The {calendar.grain} of {calendar.last} sold {totals[-1]:,.0f}, against a usual {usual:,.0f}. "
        "If its sales are incomplete, load the rest and run again."
    )


def unusual_parts(panel: Panel) -> str | None:
    """Locations and lines that fell silent, or whose last period is far from their usual."""
    calendar, totals = panel.calendar, panel.sales.sum(axis=0)
    if calendar.length <= FEWEST_PERIODS or not totals[-1]:
        return None
    found = _far_off(["all items"], totals[None, :], calendar, also_low=False)
    for key in () if found else ("location", "line"):
        names, group = np.unique(panel.keys[key].fill_null(UNASSIGNED).to_numpy().astype(str), return_inverse=True)
        if len(names) > 1:
            sales = np.zeros((len(names), calendar.length))
            for period, sold in enumerate(panel.sales.T):
                sales[:, period] = np.bincount(group, sold, len(names))
            labels = [f"the {key} {quoted(name)}" for name in names]
            own = _far_off(labels, sales, calendar, also_low=not low_total(panel)) | _silent(labels, sales, calendar)
            # Files come store by store, so any store counts. Small lines come and go.
            least = NOTICEABLE_SHARE * lower_usual(totals[:-1], calendar) if key == "line" else 0
            found |= {label: fact for label, fact in own.items() if fact[0] >= least}
    if not found:
        return None
    listed = some(text for _, text in sorted(found.values(), reverse=True))
    return f"Unusual in the {calendar.grain} of {calendar.last}: {listed}. Check that all sales are loaded, and once."


def absent_items(panel: Panel) -> str | None:
    """Many steady sellers without a sale at once, as after an export with a filter."""
    calendar, sales = panel.calendar, panel.sales
    if calendar.length <= FEWEST_PERIODS or not sales[:, -1].any():
        return None
    last = calendar.length - 1
    is_absent, usual, share = _dropped_out(sales, last, calendar)
    if is_absent.sum() < FEWEST_PERIODS or share < NOTICEABLE_SHARE:
        return None
    before = range(max(FEWEST_PERIODS, last - RECENT_PERIODS), last)
    if before and share < STANDARD_ERRORS * np.median([_dropped_out(sales, period, calendar)[2] for period in before]):
        return None
    selling = panel.keys.filter(sales[:, -1] != 0)
    for key in ("location", "line"):  # a whole one that is silent is told as such
        is_absent &= panel.keys[key].fill_null("").is_in(selling[key].fill_null("").implode()).to_numpy()
    if is_absent.sum() < FEWEST_PERIODS:
        return None
    share = float(usual[is_absent].sum() / usual.sum())
    largest = np.flatnonzero(is_absent)[np.argsort(-usual[is_absent], kind="stable")]
    return (
        f"{counted(len(largest), 'series')} that sold steadily have no sales in the {calendar.grain} of "
        f"{calendar.last}: {some_names(panel.keys['item'][largest].unique(maintain_order=True))}. They usually sell "
        f"{units(usual[is_absent].sum().round())}, {share:.0%} of all. If the export left them out, load the rest."
    )


def giant_values(panel: Panel) -> str | None:
    """A value that dwarfs its series and the catalogue's usual period, as a code typed for a quantity does."""
    totals = panel.sales.sum(axis=0)
    if np.count_nonzero(totals > 0) <= FEWEST_PERIODS:
        return None
    peaks = panel.sales.max(axis=1)
    rows = np.flatnonzero(peaks >= max(LEAST_SPIKE, STANDARD_ERRORS * np.median(totals[totals > 0])))
    found = []
    for row in rows[np.argsort(-peaks[rows], kind="stable")][:100]:
        sold, period = panel.sales[row], int(panel.sales[row].argmax())
        others = sold[(sold > 0) & (sold * DWARFS < peaks[row])]
        if np.count_nonzero(sold > 0) - len(others) == 1 and (len(others) or peaks[row] > DWARFS * np.median(totals)):
            name = quoted(panel.keys["item"][int(row)])
            found.append(f"{units(peaks[row])} of {name} on {panel.calendar.date_of(period)}")
    if not found:
        return None
    return f"Over {DWARFS} times any other sale of the item: {some(found)}. If that is a slip, load a correction."


def unfinished_end(panel: Panel, today: date) -> str | None:
    calendar = panel.calendar
    may_be_named_by_end = calendar.grain == "week" and calendar.first.weekday() != MONDAY
    running = calendar.index_of(today + timedelta(days=6 * may_be_named_by_end))
    if running >= calendar.length:
        return None
    later = panel.sales[:, max(0, running + 1) :].sum()
    found = f"The {calendar.grain} of {calendar.date_of(running)} has not ended, yet counts as complete."
    if running + 1 < calendar.length:
        found = f"The sales run to {calendar.last}, and {units(later)} of them lie in {calendar.grain}s still to come."
    if running <= 0:
        return f"{found} Check the dates."
    return f"{found} To forecast from the last that has ended, give --as-of {calendar.date_of(running - 1)}."


def dated_ahead(rows: pl.DataFrame, today: date) -> str | None:
    """A day's grace allows for time zones."""
    ahead = rows.filter(pl.col("date") > today + timedelta(days=1), pl.col("quantity") != 0)
    if ahead.is_empty():
        return None
    return (
        f"{counted(ahead.height, 'value')} with {units(ahead['quantity'].sum())} are dated after today, up to "
        f"{ahead['date'].max()!s}. If they are forecasts or open orders, load the sales without them instead."
    )


def times_largest_sales(rows: pl.DataFrame, panel: Panel) -> float | None:
    """How many times its largest sales the median item has in a period's rows. None unless that is far more."""
    sold = panel.keys.select("item", largest=panel.sales.max(axis=1)).group_by("item").agg(pl.sum("largest"))
    given = rows.group_by(pl.col("item").cast(pl.String)).agg(pl.sum("quantity"))
    both = given.join(sold.filter(pl.col("largest") > 0), on="item")
    if panel.calendar.length < RECENT_PERIODS or both.height < FEWEST_ITEMS:
        return None
    times = float(np.median(both["quantity"] / both["largest"]))
    return times if times >= FAR_ABOVE else None


DOUBTS = {"total": low_total, "parts": unusual_parts, "items": absent_items, "values": giant_values}


def doubts(panel: Panel, today: date) -> list[str]:
    found = (find(panel) for find in DOUBTS.values())
    return [text for text in (*found, unfinished_end(panel, today)) if text]


def _comparable(earlier: Floats, calendar: Calendar) -> list[Floats]:
    season = calendar.facts.season_length
    samples = earlier[..., -RECENT_PERIODS:], earlier[..., ::-1][..., season - 1 :: season][..., :CYCLES]
    return [sample for sample in samples if sample.shape[-1]]


def _far_off(names: list[str], sales: Floats, calendar: Calendar, also_low: bool) -> dict[str, tuple[float, str]]:
    """Each with the units at stake."""
    earlier, latest = sales[:, :-1], sales[:, -1]
    seen = np.hstack(_comparable(earlier, calendar))
    usual, recent = lower_usual(earlier, calendar), earlier[:, -RECENT_PERIODS:]
    noise = STANDARD_ERRORS * np.maximum(seen.std(axis=1), np.sqrt(np.abs(usual)))
    is_low = also_low & (latest < FAR_BELOW * usual) & (usual - latest > noise) & (latest < seen.min(axis=1))
    record = earlier[:, -CYCLES * RECENT_PERIODS :].max(axis=1)
    high = np.max([np.median(sample, axis=1) for sample in _comparable(earlier, calendar)], axis=0)
    is_high = (
        (latest > FAR_ABOVE * high) & (latest > np.maximum(seen.max(axis=1) + noise, record)) & (recent > 0).all(axis=1)
    )
    usual = np.where(is_high, high, usual)
    return {
        names[row]: (
            abs(latest[row] - usual[row]),
            f"{names[row]} sold {latest[row]:,.0f} for a usual {usual[row]:,.0f}",
        )
        for row in np.flatnonzero((usual > 0) & (is_low | is_high))
    }


def _silent(names: list[str], sales: Floats, calendar: Calendar) -> dict[str, tuple[float, str]]:
    """Those that have not sold for longer than ever before, on periods when others did."""
    is_open = sales.any(axis=0)
    sales, dates, found = sales[:, is_open], calendar.dates()[is_open], {}
    for row in np.flatnonzero(sales[:, -1] == 0):
        sold = np.flatnonzero(sales[row])
        if len(sold) >= FEWEST_PERIODS:
            silence, usual = len(dates) - 1 - sold[-1], np.median(sales[row, : sold[-1] + 1][-RECENT_PERIODS:])
            is_news = np.diff(sold).max() <= silence <= max(CYCLES, calendar.facts.horizon // 2)  # then it has closed
            if is_news and usual * silence > STANDARD_ERRORS**2:
                text = f"{names[row]} has no sales after {dates[sold[-1]]} (usually {usual:,.0f} a {calendar.grain})"
                found[names[row]] = (float(usual), text)
    return found


def _dropped_out(sales: Floats, period: int, calendar: Calendar) -> tuple[Bools, Floats, float]:
    """Which series have no sale though they had one in every comparable period, the usual sales, and their share."""
    samples = _comparable(sales[:, :period], calendar)
    usual = samples[0].mean(axis=1).clip(0)
    is_steady = (samples[0] > 0).all(axis=1)
    if len(samples) > 1:  # an item that did not exist a season ago may be steady; one that paused then is not
        had_begun = sales[:, : max(0, period - calendar.facts.season_length)].any(axis=1)
        is_steady &= (samples[1][:, 0] > 0) | ~had_begun
    is_absent = is_steady & (sales[:, period] == 0)
    return is_absent, usual, float(usual[is_absent].sum() / (usual.sum() or 1))
