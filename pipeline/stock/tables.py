"""The tables of this stage."""

from pipeline.table import Table

TABLES: tuple[Table, ...] = ()
