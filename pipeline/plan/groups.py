"""The series of each group, and the plan by group."""

from collections.abc import Iterator
from typing import Annotated

import polars as pl

from shelfcast.pipeline.core.groups import KEYS, Groups, groups_of
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.table import ORIGIN, PERIOD, SERIES, STEP, Column, Table
from shelfcast.pipeline.forecast.groups.tables import GROUP
from shelfcast.pipeline.plan.build import Plan

GroupSettings = Annotated[Settings, Only("groups")]


def group_members(plan: Plan, raw_groups: pl.DataFrame | None, settings: GroupSettings) -> Iterator[pl.DataFrame]:
    groups = _planned_groups(plan, raw_groups, settings)
    for group in groups.member:
        yield groups.keys[group].hstack(plan.keys).sort(KEYS, maintain_order=True)


def group_plan(
    plan: Plan, raw_groups: pl.DataFrame | None, horizon: int, settings: GroupSettings
) -> Iterator[pl.DataFrame]:
    if len(groups := _planned_groups(plan, raw_groups, settings)):
        yield groups.keys.with_columns(
            forecast=pl.Series(groups.add_up(plan.forecast[:, :horizon])),
            plan=pl.Series(groups.add_up(plan.plan[:, :horizon])),
        )


def _planned_groups(plan: Plan, raw_groups: pl.DataFrame | None, settings: Settings) -> Groups:
    return groups_of(plan.keys.with_columns(known=pl.Series(plan.known)), raw_groups, settings.groups)


TABLES = (
    Table(
        name="group_members",
        description="The group of each series of the plan, in every grouping.",
        columns=ORIGIN | GROUP | SERIES,
        compute=group_members,
    ),
    Table(
        name="group_plan",
        description="The plan by group, beside the forecast.",
        columns=(ORIGIN | PERIOD | STEP | GROUP)
        | {
            "forecast": Column(pl.Float64, "As in `group_forecast`; 0 for a group that has only launches"),
            "plan": Column(pl.Float64, "The forecast after launches, replacements, stops and adjustments"),
        },
        compute=group_plan,
        packed=("forecast", "plan"),
    ),
)
