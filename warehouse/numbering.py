"""The text behind the numbers in a `numbered` table: its nodes' keys, and the words of its other columns."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from shelfcast.warehouse.store import Store

if TYPE_CHECKING:
    import polars as pl

_NODE = "_node"


def numbered(store: Store, version: int, batch: "pl.DataFrame", nodes: Callable[[], "pl.DataFrame"]) -> "pl.DataFrame":
    """The batch with a number for each word. The keys and words that it needs are stored, if they are new."""
    import polars as pl

    if _NODE not in batch.columns:
        return batch
    if not store.value("SELECT 1 FROM stored.nodes WHERE version = ? LIMIT 1", version):
        keys = nodes().select("level", "line", "item", "location").with_row_index("node")
        store.append("nodes", keys, {"version": version})
    numbers = {
        column.name: pl.Series(_numbers_of(store, column.dtype.categories.to_list()), dtype=pl.Int16)
        for column in batch
        if isinstance(column.dtype, pl.Enum)
    }
    return batch.with_columns(**{name: each.gather(batch[name].to_physical()) for name, each in numbers.items()})


def forget_unused_nodes(store: Store) -> None:
    store.rows(f"""
        DELETE FROM stored.nodes WHERE version NOT IN (
            SELECT coalesce(rows_version, version) FROM stored.materializations
            WHERE table_name IN (SELECT table_name FROM duckdb_columns() WHERE column_name = '{_NODE}')
        )
    """)


def _numbers_of(store: Store, words: list[str]) -> list[int]:
    known = dict(store.rows("SELECT word, number FROM stored.words"))
    if new := {word: number for number, word in enumerate(sorted(set(words) - known.keys()), len(known))}:
        store.rows("INSERT INTO stored.words SELECT unnest(?), unnest(?)", list(new.values()), list(new))
    return [known[word] if word in known else new[word] for word in words]
