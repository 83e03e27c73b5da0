"""An open home: its warehouse, the settings under one command's flags, and the inputs that follow from them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from shelfcast.config import Values, read_config
from shelfcast.sources.inputs import Inputs
from shelfcast.warehouse.checks import Subject
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.journal import user_name
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.store import Store, writing
from shelfcast.warehouse.versions import Version

if TYPE_CHECKING:
    from shelfcast.warehouse.sales import Sales


class Session:
    """`inputs` is replaced whenever the loads or the flags change."""

    def __init__(self, home: Home, store: Store, listener: Listener, flags: Values | None = None) -> None:
        self.home, self.store, self.listener = home, store, listener
        self.author = user_name()
        """Of the loads that name no other."""
        self.file_names: Mapping[Path, str] = {}
        self.counted_on: date | None = None
        """What users call the files that lie under another name, as uploads do."""
        self.use_flags(flags or {})

    def use_flags(self, flags: Values) -> None:
        """`config` has them too, but cannot tell them from settings."""
        self.flags, self.config = flags, read_config(self.home, flags)
        self.loads_changed()

    def loads_changed(self, sales: "Sales | None" = None) -> None:
        self.inputs = Inputs(self.home, self.store, self.config, sales)

    def planner_loads_changed(self) -> None:
        self.inputs = self.inputs.with_same_sales()

    def subject(self, version: Version) -> Subject:
        return Subject(self.store, version, self.inputs, self.config.checks.fresh_days)


@contextmanager
def writing_session(home: Home, listener: Listener, flags: Values | None = None) -> Iterator[Session]:
    """Waits its turn. The settings are read again after that, since the command before may have saved some."""
    read_config(home, flags)
    with writing(home, listener) as store:
        yield Session(home, store, listener, flags)
