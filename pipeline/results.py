"""Every table that a run makes for an origin, each after those it depends on."""

from graphlib import TopologicalSorter

from pipeline.accuracy import tables as accuracy
from pipeline.blend import tables as blend
from pipeline.choice import tables as choice
from pipeline.combination import tables as combination
from pipeline.seasons import tables as seasons
from pipeline.stock import tables as stock
from pipeline.table import Table
from pipeline.top_down import tables as top_down

_STAGES = (seasons, choice, top_down, combination, blend, stock, accuracy)
_BY_NAME = {table.name: table for stage in _STAGES for table in stage.TABLES}
_ORDER = TopologicalSorter({name: table.upstream for name, table in _BY_NAME.items()}).static_order()

TABLES: dict[str, Table] = {name: _BY_NAME[name] for name in _ORDER if name in _BY_NAME}
