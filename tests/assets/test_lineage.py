"""The graph that Dagster shows is true, and small enough to read."""

from functools import cache
from itertools import pairwise

import pytest

from shelfcast.assets.definitions import defs
from shelfcast.pipeline.stages import ASSETS, INTERMEDIATES, SOURCES, STAGE_OF, TABLES, upstream
from shelfcast.pipeline.studies import STUDIES
from shelfcast.report import READS

SPECS = {spec.key.path[-1]: spec for spec in defs.resolve_all_asset_specs()}
EDGES = {name: {each.asset_key.path[-1] for each in spec.deps} for name, spec in SPECS.items()}


@cache
def ancestors(name):
    return {each for parent in EDGES[name] for each in (parent, *ancestors(parent))}


@cache
def truly_read(name):
    """Every source and array that a function reaches, at any depth."""
    return {each for read in upstream(ASSETS[name]) for each in (read, *(truly_read(read) if read in ASSETS else ()))}


def shown_as(name):
    return STAGE_OF[name].lead if name in INTERMEDIATES else name


def test_it_shows_the_sources_the_tables_and_the_report_with_few_edges():
    assert SPECS.keys() == {"raw_sales", "item_sales", "line_sales", *SOURCES, *TABLES, "report"}
    assert sum(map(len, EDGES.values())) <= 1.5 * len(SPECS)
    assert not [
        (name, each) for name in SPECS for each in EDGES[name] for other in EDGES[name] if each in ancestors(other)
    ]


def test_every_true_dependency_is_a_path():
    """The arrays of a table's own stage are made with it, so they need none."""
    for table in TABLES:
        assert set(map(shown_as, truly_read(table))) - {STAGE_OF[table].lead} <= ancestors(table), table
    assert {STAGE_OF[name].lead if name in TABLES else name for name in READS} <= ancestors("report")


def test_every_edge_is_a_true_dependency():
    for table in TABLES:
        arrays = [name for name in INTERMEDIATES if shown_as(name) == table]
        read = {each for name in (table, *arrays) for each in truly_read(name)}
        assert EDGES[table] <= set(map(shown_as, read)), table
        assert all(f"`{name}`" in SPECS[table].metadata["arrays"].value for name in arrays)
    assert EDGES["report"] <= {STAGE_OF[name].lead for name in READS if name in TABLES}


@pytest.mark.parametrize(
    "chain",
    [
        "ingestion:raw_sales aggregation:item_sales models:base_forecasts proportions:proportions "
        "combination:combination_weights accuracy:accuracy report:report",
        "drivers:driver_effects models:base_forecasts forecast:forecast plan:demand_plan supply:safety_stock "
        "supply:orders alerts:alerts report:report",
    ],
)
def test_the_chain_is_a_path_through_its_groups(chain):
    groups, tables = zip(*(each.split(":") for each in chain.split()), strict=True)
    assert tuple(SPECS[table].group_name for table in tables) == groups
    assert all(earlier in ancestors(later) for earlier, later in pairwise(tables))


def test_the_plan_reads_no_array_of_a_study():
    of_studies = {name for name in ASSETS if ".studies." in ASSETS[name].compute.__module__}
    assert of_studies & TABLES.keys() == set(STUDIES)
    read = {each for table in TABLES.keys() - STUDIES for each in truly_read(table)}
    assert read & (of_studies | {"model_fits"}) == {"baseline_methods"}, "which is idle unless methods are named"
