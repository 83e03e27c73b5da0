"""Trying edits on the published plan. The `WhatIf` is slow to make, so browsing never waits for it."""

import threading
from contextlib import closing, suppress
from typing import Any

from shelfcast.actions.plan_edits import Edits
from shelfcast.actions.plan_saving import mark_before
from shelfcast.actions.what_if import Effect, WhatIf
from shelfcast.app.results import Results, per_publication
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.report import words
from shelfcast.report.source import Source
from shelfcast.sources.decisions import OF_THE_PLAN
from shelfcast.warehouse import journal

_MOST_TRIES = 40


def _make(results: Results) -> WhatIf:
    return WhatIf(results.home)


what_if = per_publication(_make)


def what_if_ready(results: Results) -> WhatIf | None:
    """Begins to make it if no one has, and tries one edit, since the first also loads the order rule and its inputs."""

    def make() -> None:
        with suppress(Exception):  # the first edit meets the same error and reports it, unless the server is stopping
            item, period = results.catalogue.series["item"][0], results.source.period(1)
            edit = {"kind": "adjustment", "item": item, "period": str(period), "add": 1}
            _ = what_if(results).effect(Edits.from_rows([edit])).orders

    if _make not in results.locks:
        threading.Thread(target=make, daemon=True).start()
    return results.figures.get(_make)


def as_published(results: Results) -> tuple[str, bool]:
    """The mark of the published plan, and whether saved changes to it wait to be published."""
    position = journal.length(results.home)
    with closing(results.store()) as store:
        waiting = journal.waiting(results.home, store)
        has_changes = any(entry.kind in OF_THE_PLAN for entry in waiting)
        return mark_before(store, max(0, position - len(waiting) * has_changes)), has_changes


def tried(results: Results, rows: list[dict[str, Any]]) -> tuple[Effect, dict[int, str]]:
    """The effect of the edits that fit the plan, and for each of the others, by its place, why it does not."""
    edits, engine = Edits.from_rows(rows).rows, what_if(results)
    faults = {at: fault for at, edit in enumerate(edits) if (fault := _passed(edit.model_dump(), results.source))}
    kept, effect, tries = list[int](), None, 0
    batches = [[at for at in range(len(edits)) if at not in faults]]
    while batches:  # a batch that fails is halved, until the edits at fault stand alone
        batch, tries = batches.pop(), tries + 1
        try:
            effect = engine.effect(Edits(tuple(edits[at] for at in (*kept, *batch))))
            kept += batch
        except ShelfcastError as error:
            if len(batch) > 1 and tries < _MOST_TRIES:
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
            else:
                faults |= dict.fromkeys(batch, str(error))
    return effect or engine.effect(), faults


def _passed(edit: dict[str, Any], source: Source) -> str | None:
    """A launch or a stop may lie in the past."""
    day = edit.get("period") or edit["start"]
    if edit["kind"] in ("launch", "stop") or day >= source.period(1):
        return None
    first = words.period_phrase(source.period(1), source.calendar)
    return f"The plan now starts with {first}, because the time before it has its sales."
