"""Names that no one typed on purpose. They are loaded as they are, with a warning."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.phrases import some_names
from shelfcast.pipeline.core.questions import Caution

LONGEST_NAME = 1000
_UNPRINTABLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\x{FFFE}\x{FFFF}]"


def odd_names(*frames: pl.DataFrame) -> Iterator[Caution]:
    """In the frames' columns of text."""
    columns = [column for frame in frames for column in frame if column.dtype in (pl.String, pl.Categorical)]
    names = pl.concat(column.unique().cast(pl.String).alias("") for column in columns).unique().drop_nulls().sort()
    if len(odd := names.filter(names.str.contains(_UNPRINTABLE))):
        yield Caution(
            f"Some names have characters that cannot be printed: {some_names(odd, 3)}. They are kept, so other files "
            "must spell them the same. If that is a fault of the export, mend it, and withdraw this load."
        )
    if len(long := names.filter(names.str.len_chars() > LONGEST_NAME)):
        yield Caution(
            f"Some names have over {LONGEST_NAME:,} characters: {some_names(long, 3)}. They are kept, though a "
            "workbook may cut them short. If the wrong column was read, withdraw this load, and name it with --map."
        )
