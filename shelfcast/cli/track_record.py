"""What a run says of earlier forecasts: the last that was published, and the backtest's replay."""

from datetime import date

from shelfcast.cli.terminal import Terminal, number
from shelfcast.report import scores, words
from shelfcast.report.catalogue import Catalogue
from shelfcast.report.record import Score, TrackRecord
from shelfcast.report.source import Source
from shelfcast.warehouse.store import Store

_PROMISES = {
    "service_level": "Safety stock gave {} service, where {} was asked.",
    "interval_80": "The 80% interval held {} of the sales.",
    "interval_95": "The 95% interval held {}.",
}


def show_last_forecast(terminal: Terminal, store: Store, origin: date, record: TrackRecord | None) -> None:
    """The record is read, unless it is given."""
    source = Source.at(store.connection, origin)
    terminal.heading("How the last forecast did")
    record = record or TrackRecord.read(source, Catalogue.read(source))
    if not record.judged or record.is_backtest:
        terminal.say(
            f"No published forecast has met its sales yet. The next {source.calendar.grain}'s sales will tell."
        )
        return
    judged = record.judged[-1]
    score = Score.of(record.sums()[0, -1])
    period = words.period_phrase(source.period(judged.step), source.calendar)
    miss = "" if score.miss is None else f": {words.miss(score.miss)}"
    terminal.say(f"For {period} it was {number(score.forecast)}, and {number(score.sold)} sold{miss}.")
    if number(score.plan) != number(score.forecast):
        miss = "" if score.plan_miss is None else f": {words.miss(score.plan_miss)}"
        terminal.say(f"The plan was {number(score.plan)}{miss}.")
    if score.forecast_error is not None:
        terminal.say(
            f"Item by item, the forecast's error was {words.percent(score.forecast_error)} of the sales. Repeating "
            f"{words.naive_name(record.season, source.calendar)} gives {words.percent(score.naive_error)}."
        )
    if judged.basis == "backfill":
        terminal.say("That forecast was made afterwards, from the sales known at the time.")


def show_backtest(terminal: Terminal, store: Store, origin: date) -> None:
    source = Source.at(store.connection, origin)
    found = scores.read_backtest(source)
    terminal.heading("Backtest: these methods, replayed on past periods")
    if not found:
        terminal.say("The history is too short or too flat to test the forecast on.")
        return
    rivals = {"Against naive": "mae_vs_naive"}
    if source.calendar.facts.season_length > 1 and any(row["mae_vs_seasonal_naive"] for row in found.values()):
        rivals = {"Against seasonal naive": "mae_vs_seasonal_naive"} | rivals
    levels = [level for level in words.LEVELS if level in found]
    rows = [
        (
            words.LEVELS[level],
            number(found[level]["mae"]),
            *(words.against_naive(found[level][c]) for c in rivals.values()),
        )
        for level in levels
    ]
    terminal.table(["", "Mean error", *rivals], rows, right=(1, 2, 3))
    reached = scores.read_reached(source, levels[0])
    said = [
        text.format(*map(words.percent, (row["reached"], row["asked"])))
        for name, text in _PROMISES.items()
        if (row := reached.get(name))
    ]
    if said:
        terminal.say(" ".join(said))
