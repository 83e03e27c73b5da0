"""The jobs that Start and Data give to the worker."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from shelfcast.actions.action import Action, Outcome, perform
from shelfcast.actions.forecasting import Run
from shelfcast.actions.trying import Trial, try_files
from shelfcast.config_file import save_settings
from shelfcast.reading.recognising import kind_by_columns
from shelfcast.sources.inbox import forget_failure
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener


@dataclass(frozen=True)
class Recognise:
    """Gives the kind of each file whose columns tell it, by the file's name on the server."""

    paths: Sequence[Path]

    def __call__(self, _home: Home, _listener: Listener) -> dict[str, str]:
        return {path.name: kind for path in self.paths if (kind := kind_by_columns(path))}


@dataclass(frozen=True)
class Try:
    run: Run

    def __call__(self, home: Home, listener: Listener) -> Trial:
        return try_files(home, self.run, listener)


@dataclass(frozen=True)
class Update:
    """An action. Gives why some inputs were set aside, which is no failure: the others are published."""

    action: Action
    upload: Path | None = None
    """The folder of the files that it loads, which goes once their results are published."""
    set_aside: Sequence[Path] = ()
    """The files in the inbox of which those are copies."""

    def __call__(self, home: Home, listener: Listener) -> list[str]:
        refused: list[str] = []

        def conclude(_: Session, outcome: Outcome) -> None:
            refused.extend(outcome.refused)
            outcome.refused.clear()
            if grain := self.action.flags.get("grain"):  # or the next run would go back to the old one
                save_settings(home, {"grain": grain}, grain)
            if self.upload:
                shutil.rmtree(self.upload, ignore_errors=True)
            for path in self.set_aside:
                forget_failure(path)

        perform(home, self.action, listener, conclude)
        return refused
