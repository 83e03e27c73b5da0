"""The graph that Dagster shows: the sources, the tables and the report. It is derived from the stages' signatures.

A stage's lead table stands for the stage's arrays. For the report it stands for the stage's other tables too, since
an edge from each of those would stretch every group across the screen. An edge that a longer path implies is left out.
"""

from collections.abc import Collection, Iterable, Mapping

from shelfcast.pipeline.stages import ASSETS, INTERMEDIATES, SALES, SOURCES, STAGE_OF, STAGES, TABLES, upstream
from shelfcast.pipeline.studies import STUDIES
from shelfcast.report import READS
from shelfcast.running.origin_build import REPORT

_FEW_SOURCES = 3


def arrays_of(table: str) -> list[str]:
    """Those that it stands for."""
    return [name for name in INTERMEDIATES if STAGE_OF[name].lead == table]


def _read_by(name: str) -> set[str]:
    """The sources and the leads that it reads, itself or through the arrays of its own stage."""
    found: set[str] = set()
    stage = STAGE_OF[name]
    # Dagster draws the graph lowest if a study's tables follow their lead, and the plan's stand beside theirs.
    # But beside a lead with many sources, each table would repeat all their edges.
    is_study = all(table in STUDIES for table in TABLES if STAGE_OF[table] is stage)
    follows_lead = name in TABLES and name != stage.lead and (is_study or _has_many_sources(stage.lead))
    for each in (*upstream(ASSETS[name]), *arrays_of(name)):
        if each not in INTERMEDIATES:
            found.add(each)
        else:
            found |= _read_by(each) if STAGE_OF[each] is stage and not follows_lead else {STAGE_OF[each].lead}
    return found


def _has_many_sources(lead: str) -> bool:
    return lead in TABLES and len(_read_by(lead) & SOURCES.keys()) > _FEW_SOURCES


def _in_order(reads: Mapping[str, Collection[str]]) -> list[str]:
    """Stage by stage: the sources that it is the first to read, its lead, and its other tables."""
    names = []
    for stage in STAGES:
        tables = [name for name in TABLES if STAGE_OF[name] is stage]
        names += [source for source in SOURCES if any(source in reads[table] for table in tables)] + tables
    return [*dict.fromkeys(names), REPORT]


def _reduced(reads: Mapping[str, Collection[str]], order: Iterable[str]) -> dict[str, tuple[str, ...]]:
    ancestors: dict[str, set[str]] = {SALES: set()}
    edges = {}
    for name in order:
        implied = {each for read in reads.get(name, ()) for each in ancestors[read]}
        ancestors[name], edges[name] = (
            implied.union(reads.get(name, ())),
            tuple(sorted({*reads.get(name, ())} - implied)),
        )
    return edges


_READS = {table: _read_by(table) for table in TABLES} | {
    REPORT: {STAGE_OF[name].lead for name in READS if name in TABLES}
}
UPSTREAM = _reduced(_READS, _in_order(_READS))
"""Every asset of an origin, each after those that it reads."""


def stage_lead(name: str) -> str:
    """A source goes with the first table that reads it."""
    if name in SOURCES:
        name = next(table for table in UPSTREAM if name in _READS.get(table, ()))
    return STAGE_OF[name].lead


def with_downstream(names: Iterable[str]) -> list[str]:
    found = set(names)
    for name, read in UPSTREAM.items():
        if not found.isdisjoint(read):
            found.add(name)
    return [name for name in UPSTREAM if name in found]
