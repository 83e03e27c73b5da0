"""The folder that holds everything of one catalogue. Nothing in it records its path, so it can be moved or copied."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from shelfcast.pipeline.core.errors import ShelfcastError

DEFAULT_HOME = Path("shelfcast-data")
HOME_VARIABLE = "SHELFCAST_HOME"
KINDS = (
    "locations",
    "kits",
    "groups",
    "items",
    "suppliers",
    "drivers",
    "adjustments",
    "purchase_orders",
    "stock",
    "open_orders",
    "customer_orders",
    "receipts",
    "dismissals",
)
"""Of planners' files, each with a folder in the inbox. They load in this order, so a file may name new items."""


@dataclass(frozen=True)
class Home:
    path: Path
    original: "Home | None" = None
    """For the draft that a preview works in, the home that it stands for."""

    @property
    def base(self) -> Path:
        """Where the relative paths in its settings start."""
        return (self.original or self).path

    @property
    def settings_file(self) -> Path:
        return self.path / "shelfcast.toml"

    @property
    def warehouse(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def published(self) -> Path:
        return self.path / "published.duckdb"

    @property
    def journal(self) -> Path:
        return self.path / "journal.sqlite"

    @property
    def app_records(self) -> Path:
        return self.path / "app.sqlite"

    @property
    def notified(self) -> Path:
        return self.path / "notified.json"

    @property
    def inbox(self) -> Path:
        return self.path / "inbox"

    @property
    def uploads(self) -> Path:
        return self.path / "uploads"

    @property
    def reports(self) -> Path:
        return self.path / "reports"

    @property
    def examples(self) -> Path:
        return self.path / "examples"

    @property
    def cache(self) -> Path:
        return self.path / "cache"

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    @property
    def lock(self) -> Path:
        return self.path / ".lock"

    @property
    def service_lock(self) -> Path:
        return self.path / ".ui.lock"

    @property
    def service_log(self) -> Path:
        return self.dagster / "ui.log"

    def report(self, origin: date) -> Path:
        return self.reports / f"{origin}.html"

    def create(self) -> None:
        if found := re.search(r"\?|%[0-9A-Fa-f]{2}", str(self.path.absolute())):
            raise ShelfcastError(
                f"A home cannot be at {self.path.absolute()}: its databases would read {found[0]} as part of a URL. "
                "Rename that folder, or give another --home."
            )
        for folder in (self.reports, *(self.inbox / kind for kind in KINDS)):
            folder.mkdir(parents=True, exist_ok=True)
