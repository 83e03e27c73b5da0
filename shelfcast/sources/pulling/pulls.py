"""All sources in turn. Each is fetched, read and judged before any is stored."""

import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.sources.given import Given
from shelfcast.sources.inbox import Intake
from shelfcast.sources.kinds import groups
from shelfcast.sources.pulling.planner import PlannerPull, holds_count, try_planner_kind
from shelfcast.sources.pulling.records import SALES, load_name
from shelfcast.sources.pulling.sales import SalesPull, try_sales
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import KINDS
from shelfcast.warehouse.loads import holds_generated

IN_STEP = (SALES, "stock", "open_orders", "customer_orders")
"""Goods move between these, so one that is a day older than the others counts them twice, or not at all."""


@dataclass(frozen=True)
class FailedPull:
    reason: str


Pull = SalesPull | PlannerPull | FailedPull


def pull_sources(session: Session, mapping: Mapping[str, str], accepted: Collection[str] = ()) -> Intake:
    """If one of `IN_STEP` fails, none is stored. If another fails, its last pull stays in force."""
    pulls, intake = dict(tried_sources(session, session.config.sources, mapping, accepted)), Intake()
    in_step = [kind for kind in pulls if kind in IN_STEP or holds_count(session.store, kind)]
    intake.is_held_up = any(isinstance(pulls[kind], FailedPull) for kind in in_step)
    for kind, pull in pulls.items():
        if isinstance(pull, FailedPull):
            intake.reasons.append(pull.reason)
        elif not intake.is_held_up:
            try:
                intake.is_new |= pull.store(session)
            except ShelfcastError as error:
                intake.reasons.append(_reason(kind, error))
                intake.is_held_up = kind in in_step
    return intake


def tried_sources(
    session: Session, kinds: Collection[str], mapping: Mapping[str, str], accepted: Collection[str] = ()
) -> Iterator[tuple[str, Pull]]:
    """In the order in which they load, each read as if those before it were stored."""
    sales: SalesPull | None = None
    loaded: tuple[Given, Panel | None] | None = None
    with tempfile.TemporaryDirectory(prefix="shelfcast-") as scratch:
        for kind in (kind for kind in (SALES, *KINDS) if kind in kinds):
            session.listener.working(f"Pulling the {kind.replace('_', ' ')}")
            pull: Pull
            try:
                if kind == SALES:
                    pull = sales = try_sales(session, mapping, kind in accepted, Path(scratch))
                else:
                    given, panel = loaded or _with_sales(session, sales)
                    pull = try_planner_kind(session, kind, given, panel, kind in accepted, Path(scratch))
                    loaded = pull.given, panel
            except ShelfcastError as error:
                pull = FailedPull(_reason(kind, error))
            yield kind, pull


def _with_sales(session: Session, sales: SalesPull | None) -> tuple[Given, Panel | None]:
    if sales is None or sales.trial is None:
        return session.inputs.given, session.inputs.panel if session.inputs.loads else None
    panel, given = sales.trial.sales.panel, session.inputs.given
    if holds_generated(session.store):  # the demo's files will go with its sales
        given = Given(session.config, session.home.base, lambda: None, lambda kind: None)
    given = given.with_sales(panel)
    if carried := groups.in_sales(sales.file):
        given = given.after(carried, given.known(panel))
    return given, panel


def _reason(kind: str, error: ShelfcastError) -> str:
    """Nobody is there at night to answer a question, so it is told how a setting does."""
    reason = str(error) if str(error).startswith(load_name(kind)) else f"{load_name(kind)}: {error}"
    if isinstance(error, QuestionError):
        answers = (answer.settings for question in error.questions for answer in question.answers[:1])
        if settings := [_as_setting(each) for each in answers if "replaces" not in each]:
            reason += f" In shelfcast.toml, the likeliest is {', and '.join(settings)}."
    return reason


def _as_setting(settings: Mapping[str, object], heading: str = "") -> str:
    (name, value), *_ = settings.items()
    if isinstance(value, Mapping) and name not in ("columns", "same_items"):
        return _as_setting(value, f"{heading}.{name}".lstrip("."))
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update(value)
        value = table
    place = f"under [{heading}]" if heading else "above the first heading"
    return f"{name} = {tomlkit.item(value).as_string()} {place}"
