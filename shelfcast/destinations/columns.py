"""A result's columns and values as other databases take them."""

from collections.abc import Iterator
from typing import Any

import polars as pl
import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from shelfcast.export.batches import plain_frames

MYSQL = ("mysql", "mariadb")
# MySQL's plain types would drop the fractions of a second, and refuse text beyond 64 KB.
_TEXT = sa.UnicodeText().with_variant(mysql.MEDIUMTEXT(), *MYSQL)
_TIME = sa.DateTime().with_variant(mysql.DATETIME(fsp=6), *MYSQL)


def columns_of(schema: pa.Schema) -> list[sa.Column[Any]]:
    return [sa.Column(field.name, _type_of(field.type), quote=True) for field in schema]


def storable_frames(batches: pa.RecordBatchReader) -> Iterator[pl.DataFrame]:
    """Numbers that are not finite become null, since only some databases can hold them."""
    numbers = pl.col(pl.Float32, pl.Float64)
    for frame in plain_frames(batches):
        if frame.height:
            yield frame.with_columns(pl.when(numbers.is_finite()).then(numbers).name.keep())


def _type_of(held: pa.DataType) -> sa.types.TypeEngine[Any]:
    """Lists become text, as in an exported file."""
    if pa.types.is_decimal(held):
        return sa.Numeric(held.precision, held.scale)
    types: tuple[tuple[Any, sa.types.TypeEngine[Any]], ...] = (
        (pa.types.is_boolean, sa.Boolean()),
        (pa.types.is_int32, sa.Integer()),
        (pa.types.is_integer, sa.BigInteger()),
        (pa.types.is_floating, sa.Double()),
        (pa.types.is_date, sa.Date()),
        (pa.types.is_timestamp, _TIME),
    )
    return next((stored for fits, stored in types if fits(held)), _TEXT)
