"""What a planner has given, as the pipeline takes it: frames for each origin, and the items' terms as settings."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl
import polars.selectors as cs

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import GROUP, ROW_KEYS
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.settings.groupings import column_key, columns_of, further_columns
from shelfcast.pipeline.core.settings.stock import ItemTerms
from shelfcast.sources.kinds import groups, kind_named, kits, location_rows, stock, suppliers
from shelfcast.sources.kinds.item_effects import hidden_rows
from shelfcast.sources.kinds.item_rows import in_force, may_overlap, series_of, with_new_codes
from shelfcast.sources.kinds.item_terms import TERMS
from shelfcast.sources.kinds.kind import OF_DEMAND, Known, PlannerFile, read_planner_file, stamped
from shelfcast.sources.kinds.old_codes import OLD_CODE, under_new_codes
from shelfcast.sources.kinds.required import with_required_series
from shelfcast.sources.kinds.supplier_groups import SUPPLIER, names_suppliers, with_suppliers
from shelfcast.sources.unlocked import cached_property
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.home import KINDS

_AFTER_ALL_LOADS = 1 << 30


class Given:
    """`rows_of` gives a kind's stamped rows, or None. A relative `item_file` is looked for in the folder.

    `recent_rows_of` may give fewer for a snapshot: the latest of those known before a day.
    """

    def __init__(
        self,
        config: Config,
        folder: Path,
        panel: Callable[[], Panel | None],
        rows_of: Callable[[str], pl.DataFrame | None],
        recent_rows_of: Callable[[str, date], pl.DataFrame | None] | None = None,
        last_load: int = _AFTER_ALL_LOADS,
    ) -> None:
        self._recent_rows_of, self._last_load = recent_rows_of, last_load
        self._config, self._folder, self._panel, self._rows_of = config, folder, panel, cache(rows_of)
        self._sources: dict[tuple[str, Calendar], pl.DataFrame | None] = {}

    def source(self, kind: str, calendar: Calendar) -> pl.DataFrame | None:
        if kind == "items":
            return self._items
        if kind == "locations":
            return self._locations
        if kind == "kits":
            return self._kits_and_cycles[0]
        if kind == "suppliers":
            return self._suppliers
        if (kind, calendar) not in self._sources:
            is_groups = kind == "groups"
            rows = self._groups_with_suppliers(calendar) if is_groups else self._seen(kind, calendar)
            self._sources[kind, calendar] = rows
        return self._sources[kind, calendar]

    def with_sales(self, panel: Panel) -> "Given":
        return Given(self._config, self._folder, lambda: panel, self._rows_of, self._recent_rows_of, self._last_load)

    def in_memory(self, calendar: Calendar) -> "Given":
        """For that origin. It has read all that it needs, and so outlives the connection to the warehouse."""
        panel, recent, day = self._panel(), self._recent_rows_of, calendar.date_of(calendar.length + 1)
        rows = {
            kind: recent(kind, day) if recent and kind_named(kind).is_snapshot else self._rows_of(kind)
            for kind in KINDS
        }
        given = Given(self._config, self._folder, lambda: panel, rows.get, None, self._last_load)
        vars(given).update(vars(self) | vars(given), _sources=self._sources.copy())
        return given

    @property
    def last_load(self) -> int:
        """The number that `after` gave its file."""
        return self._last_load

    def after(self, file: PlannerFile, known: Known, stamps: Mapping[str, object] | None = None) -> "Given":
        """As if the file were loaded now."""
        number = self._last_load + 1
        rows = stamped(file.rows, {**(stamps or {}), "load": number, "known_from": known.first_day_ahead})

        def with_file(kind: str, others: pl.DataFrame | None) -> pl.DataFrame | None:
            return _stacked([others, rows]) if kind == file.kind else others

        recent = self._recent_rows_of
        given = Given(
            self._config,
            self._folder,
            self._panel,
            lambda kind: with_file(kind, self._rows_of(kind)),
            recent and (lambda kind, day: with_file(kind, recent(kind, day))),
            number,
        )
        if file.kind in OF_DEMAND:  # what was worked out from the other kinds still holds
            vars(given).update(vars(self) | vars(given))
            given._sources = {key: each for key, each in self._sources.copy().items() if key[0] != file.kind}
        elif file.kind != "locations":  # which respell the others. Drivers may be millions of rows
            given._sources = {key: each for key, each in self._sources.copy().items() if key[0] in OF_DEMAND}
        return given

    def without(self, loads: Collection[int]) -> "Given":
        """As if those loads were withdrawn. They must not be snapshots."""

        def rows_of(kind: str) -> pl.DataFrame | None:
            rows = self._rows_of(kind)
            if rows is not None and kind_named(kind).sees_withdrawn:
                ended = pl.when(pl.col("load").is_in(loads)).then(now()).otherwise("withdrawn_at")
                return rows.with_columns(withdrawn_at=ended)
            return rows if rows is None or (rows := rows.remove(pl.col("load").is_in(loads))).height else None

        return Given(self._config, self._folder, self._panel, rows_of, self._recent_rows_of, self._last_load)

    def sources(self, calendar: Calendar) -> dict[str, pl.DataFrame]:
        """Without the empty ones, so that what was loaded later leaves an origin up to date."""
        self._require_group_columns()
        found: dict[str, pl.DataFrame] = {}
        for kind in KINDS:
            if (rows := self._network[kind] if kind in self._network else self.source(kind, calendar)) is not None:
                split = kind_named(kind).split
                found |= split(rows, calendar) if split else {f"raw_{kind}": rows}
        if {"raw_kits", "raw_customer_orders"} & found.keys() and (panel := self._panel()):
            found |= with_required_series(found, self.known(panel.until(calendar.length)))
        return {name: rows for name, rows in found.items() if rows.height}

    def known(self, panel: Panel | None) -> Known:
        """What the next file is read against, at the origin that ends the panel."""
        return Known(
            self._config,
            panel,
            lambda kind: self.source(kind, panel.calendar) if panel else None,
            settings=lambda: self.settings,
        )

    @cached_property
    def settings(self) -> Settings:
        """With the items' terms in place of the item file's path, so that only its content tells versions apart."""
        settings = self._config.for_results
        if self._groups is not None:
            named = set(map(columns_of, settings.groups))
            listed = self._groups.filter(pl.col("since").is_null(), pl.col("load").is_not_null())["title"]
            further = {columns_of(title): title for title in listed.unique().sort() if columns_of(title) not in named}
            settings = settings.model_copy(update={"groups": (*settings.groups, *further.values())})
        if self._items is None:
            return settings
        rows = self._items.filter(pl.any_horizontal(pl.col(list(TERMS)).is_not_null()))
        columns = [rows[key].to_list() for key in SERIES_KEYS]
        for term, tidy in TERMS.items():
            values = {text: tidy(text) for text in rows[term].drop_nulls().unique()}
            columns.append([values.get(text) for text in rows[term]])
        columns.append(rows[GROUP].to_list())
        terms: dict[str, object] = {
            "item_file": None,
            "item_terms": tuple(map(ItemTerms._make, zip(*columns, strict=True))),
        }
        if self._suppliers is not None:
            terms["supplier_terms"] = suppliers.terms_of(self._suppliers)
        return settings.model_copy(update={"stock": settings.stock.model_copy(update=terms)})

    @property
    def notes(self) -> list[str]:
        """Those of a load are stored with it. These hang on more than one load, or on none."""
        return [*self._item_file_notes, *map(Caution, self._kits_and_cycles[1])]

    @property
    def _item_file_notes(self) -> list[str]:
        """It is read afresh at every run."""
        if (file := self._item_file) is None:
            return []
        notes, panel = list(file.notes), self._panel()
        if panel and self._items is not None and self._rows_of("items") is not None:
            rows = with_new_codes(file.rows, self._config.same_items, panel)
            series = series_of(panel, self._items, self._groups_at(panel.calendar))
            remedy = "Loads override this file: load the new value with --items, or withdraw the load that has the old."
            for note in hidden_rows(rows, self._items, series, self._config, remedy=remedy):
                notes.append(Caution(f"{file.name}: {note}"))
        return notes

    def lacking_columns(self) -> list[str]:
        """Those that a grouping names, and that no file has given."""
        held = set(map(column_key, [] if self._groups is None else self._groups["title"].unique()))
        if any(SUPPLIER in rows and rows[SUPPLIER].count() for rows in self._item_parts):
            held.add(SUPPLIER)
        return [title for title in further_columns(self._config.groups) if column_key(title) not in held]

    def _seen(self, kind: str, calendar: Calendar) -> pl.DataFrame | None:
        is_snapshot = kind_named(kind).is_snapshot
        if self._recent_rows_of and is_snapshot:
            rows = self._recent_rows_of(kind, calendar.date_of(calendar.length + 1))
        else:
            rows = self._rows_of(kind)
        if kind == "stock":
            afresh = stamped(self._item_file.rows, {}) if self._item_file else None
            rows = stock.with_item_files(rows, self._rows_of("items"), afresh)
        if rows is None:
            return None
        return kind_named(kind).seen(self._recoded(self._respelled(rows), not is_snapshot), calendar)

    def _respelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self._locations is None or "location" not in rows:
            return rows
        return location_rows.respelled(rows, self._locations, self._panel())

    def _recoded(self, rows: pl.DataFrame, needs_lines: bool = True) -> pl.DataFrame:
        same_items = self._config.same_items
        return under_new_codes(rows, same_items, self._panel() if same_items else None, needs_lines)

    def _groups_at(self, calendar: Calendar) -> pl.DataFrame | None:
        return None if self._groups is None else groups.seen(self._groups, calendar)

    def _groups_with_suppliers(self, calendar: Calendar) -> pl.DataFrame | None:
        """Suppliers are groups only if something names them, since a change of groups remakes the forecast."""
        held, items = self._groups_at(calendar), self._items
        is_grouping = SUPPLIER in map(column_key, further_columns(self._config.groups))
        if items is None or not (is_grouping or names_suppliers(items)) or (panel := self._panel()) is None:
            return held
        return with_suppliers(held, items, panel.until(calendar.length))

    def _require_group_columns(self) -> None:
        if lacking := self.lacking_columns():
            raise ShelfcastError(
                f"There is no column {some_names(lacking)} to group by in the sales as loaded, the item list or a "
                "file of groups. Check the spelling, or give the file that has it together with --group."
            )

    @cached_property
    def _groups(self) -> pl.DataFrame | None:
        """An old code's values come first, so that they hold only where the new code has none."""
        rows = _stacked([*map(groups.in_items, self._item_parts), self._own_groups])
        if rows is None or not self._config.same_items:
            return rows
        return _stacked([self._recoded(rows).drop_nulls(OLD_CODE).drop(OLD_CODE), rows])

    @cached_property
    def _own_groups(self) -> pl.DataFrame | None:
        """The item list is read afresh at every run. Loads come after it, and so override it."""
        parts, name = [self._rows_of("groups")], self._config.input.item_list
        if name and further_columns(self._config.groups) and (self._folder / Path(name).expanduser()).is_file():
            path, known = self._folder / Path(name).expanduser(), Known(self._config, self._panel())
            parts.insert(0, stamped(read_planner_file("groups", path, known, read=groups.in_item_list).rows, {}))
        return _stacked(parts)

    @cached_property
    def _items(self) -> pl.DataFrame | None:
        if not self._item_parts:
            return None
        rows, same_items = pl.concat(self._item_parts, how="diagonal_relaxed"), self._config.same_items
        if not same_items and not may_overlap(rows.select(ROW_KEYS).unique()):
            return in_force(rows, {})  # spares reading the sales
        panel = self._panel()
        return in_force(rows, same_items, panel, self._groups_at(panel.calendar) if panel else None)

    @cached_property
    def _locations(self) -> pl.DataFrame | None:
        rows = self._rows_of("locations")
        return location_rows.in_force(rows, self._panel()) if rows is not None and rows.height else None

    @cached_property
    def _network(self) -> dict[str, pl.DataFrame | None]:
        """Each of the two files may name what the other brings, so their sources are settled only here."""
        panel = None if self._locations is None else self._panel()
        locations, items = location_rows.network_of(self._locations, self._items, panel)
        return {"locations": locations, "items": items}

    @cached_property
    def _kits_and_cycles(self) -> tuple[pl.DataFrame | None, list[str]]:
        rows = self._rows_of("kits")
        return (None, []) if rows is None else kits.without_cycles(kits.in_force(rows, self._config.same_items))

    @cached_property
    def _suppliers(self) -> pl.DataFrame | None:
        rows = self._rows_of("suppliers")
        return None if rows is None else suppliers.as_items_name_them(suppliers.seen(rows), self._items)

    @cached_property
    def _item_parts(self) -> list[pl.DataFrame]:
        """Loads come after the item file, and so override it."""
        parts = [stamped(self._item_file.rows, {}) if self._item_file else None, self._rows_of("items")]
        return [self._respelled(rows) for rows in parts if rows is not None]

    @cached_property
    def _item_file(self) -> PlannerFile | None:
        if self._config.stock.item_file is None:
            return None
        path = self._folder / Path(self._config.stock.item_file).expanduser()
        if not path.is_file():
            raise ShelfcastError(f"The item file {path} does not exist. Correct or remove item_file under [stock].")
        panel, rows = self._panel(), self._own_groups
        held = groups.seen(rows, panel.calendar) if panel and rows is not None else None
        if panel and (loaded := self._rows_of("items")) is not None:  # it may give terms to the loads' suppliers
            held = with_suppliers(held, in_force(loaded, self._config.same_items), panel)
        sources = {"groups": held, "kits": self._kits_and_cycles[0], "locations": self._locations}
        return read_planner_file("items", path, Known(self._config, panel, sources.get))


def _stacked(parts: list[pl.DataFrame | None]) -> pl.DataFrame | None:
    given = [rows for rows in parts if rows is not None and rows.height]
    return pl.concat(given, how="diagonal_relaxed") if given else None


def digest_of(rows: pl.DataFrame) -> str:
    hashes = rows.with_columns(cs.categorical().cast(pl.String)).hash_rows().to_numpy()
    return hashlib.sha256(repr(rows.schema).encode() + hashes.tobytes()).hexdigest()[:32]
