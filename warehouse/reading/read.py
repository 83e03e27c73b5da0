"""From a file or a frame to rows of sales."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import ShelfcastError
from pipeline.grains import Grain
from pipeline.sales.rows import KEYS, ROW_SCHEMA, as_rows
from pipeline.sales.spacing import detect_grain
from warehouse.reading.options import ReadOptions


@dataclass(frozen=True)
class SalesFile:
    name: str
    rows: pl.DataFrame
    grain: Grain | None
    columns: dict[str, str]
    how_read: list[str]
    notes: list[str]
    rejected: pl.DataFrame
    digest: str


def sales_files(paths: Iterable[str | Path]) -> list[Path]:
    files: list[Path] = []
    for path in map(Path, paths):
        if not path.exists():
            raise ShelfcastError(f"{path} does not exist. Check the path.")
        files += sorted(path.iterdir()) if path.is_dir() else [path]
    return files


def read_table(path: str | Path) -> pl.DataFrame:
    return pl.read_csv(path, infer_schema=False)


def read_file(
    path: str | Path, options: ReadOptions | None = None, remembered: Mapping[str, str] | None = None
) -> SalesFile:
    path = Path(path)
    frame = pl.read_parquet(path) if path.suffix == ".parquet" else read_table(path)
    return read_frame(frame, options, remembered, path.name)


def read_frame(
    frame: Any, options: ReadOptions | None = None, remembered: Mapping[str, str] | None = None, name: str = "the frame"
) -> SalesFile:
    frame = frame if isinstance(frame, pl.DataFrame) else pl.from_pandas(frame)
    frame = frame.rename({column: field for field, column in (options or ReadOptions()).columns.items()})
    if missing := {"date", "item", "quantity"} - set(frame.columns):
        raise ShelfcastError(f"{name} has no {min(missing)} column. Name it with --map {min(missing)}=COLUMN.")
    rows = as_rows(frame.with_columns(pl.col("date").cast(pl.String).str.head(10).str.to_date()))
    rows = rows.group_by("date", *KEYS).agg(pl.col("quantity").sum()).select(ROW_SCHEMA.names())
    rejected = pl.DataFrame(schema={"row": pl.Int64, "values": pl.String, "reason": pl.String})
    digest = hashlib.sha256(rows.sort(pl.all()).write_csv().encode()).hexdigest()[:32]
    return SalesFile(name, rows, detect_grain(rows), {}, [f"{frame.height:,} rows"], [], rejected, digest)
