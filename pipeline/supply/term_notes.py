"""Warnings on terms in flags and settings that do not do what was likely meant."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.grains import FISCAL_GRAINS, Grain
from shelfcast.pipeline.core.matching import NO_ROW, ROW_KEYS, described, hidden_by
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.settings.notation import Duration, parse_lead_time, seems_days
from shelfcast.pipeline.core.settings.stock import ItemTerms, StockTerms
from shelfcast.pipeline.plan.items import planned_series
from shelfcast.pipeline.supply.terms import rules_of_settings, setting_name


def term_notes(
    panel: Panel, items: pl.DataFrame | None, groups: pl.DataFrame | None, settings: Settings
) -> Iterator[str]:
    rules = rules_of_settings(settings)
    yield from _bare_lead_times(rules, panel.calendar.grain)
    terms = [term for term in StockTerms.model_fields if any(getattr(rule, term) is not None for rule in rules)]
    if terms and (settings.stock.item_terms or settings.lines):
        series = with_groups(planned_series(panel, items), groups)
        for term in terms:
            yield from _hidden(rules, settings.stock.item_terms, term, series)


def _bare_lead_times(rules: list[ItemTerms], grain: Grain) -> Iterator[str]:
    for rule in (rule for rule in rules if rule.lead_time is not None):
        bare = [duration.amount for duration, _ in parse_lead_time(str(rule.lead_time)) if duration.unit is None]
        if bare and seems_days(amount := max(bare), grain):
            to_keep = "" if grain in FISCAL_GRAINS else f" If you mean {grain}s, write {Duration(amount, grain)}."
            yield Caution(
                f"The lead time {amount:g} in {setting_name(rule, 'lead_time')} has no unit, so it counts as "
                f"{amount:g} {grain}s. If you mean days, write {Duration(amount, 'day')}.{to_keep}"
            )


def _hidden(rules: list[ItemTerms], rows: tuple[ItemTerms, ...], term: str, series: pl.DataFrame) -> Iterator[str]:
    own = [rule for rule in rules if getattr(rule, term) is not None]
    every = [*own, *(row for row in rows if getattr(row, term) is not None)]
    frame = pl.DataFrame({key: pl.Series([getattr(each, key) for each in every], dtype=pl.String) for key in ROW_KEYS})
    frame = frame.with_columns(value=pl.Series([str(getattr(each, term)) for each in every]))
    for rule, winner in zip(own, hidden_by(frame, series, "value").tolist(), strict=False):
        if winner != NO_ROW:
            yield Caution(
                f"The value {quoted(getattr(rule, term))} in {setting_name(rule, term)} changes nothing: every series "
                f"that it is for has its own, such as {quoted(frame['value'][winner])} for "
                f"{described(frame.row(winner, named=True))}. Change those, or clear their {term}."
            )
