"""The notices of `shelfcast run`, and the command that tries them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from shelfcast.cli import options as flag
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import DEFAULT_HOME, Home

if TYPE_CHECKING:
    from shelfcast.actions.action import Outcome
    from shelfcast.cli.terminal import Terminal
    from shelfcast.sources.session import Session

Show = Callable[["Terminal", "Session", "Outcome"], None]


@contextmanager
def notified(home: Home, show: Show, is_nightly: bool, dry: bool) -> Iterator[Show]:
    """A nightly run sends its digest or its failure. Any other sends its failure, unless someone is there to see it."""
    from shelfcast.cli.answering import is_attended
    from shelfcast.cli.terminal import Terminal
    from shelfcast.config import usable_config

    if dry or (is_attended() and not is_nightly) or not usable_config(home).notify.urls:
        yield show
        return
    from shelfcast.notices.night import Night

    night = Night(home, Terminal())

    def sum_up_and_show(terminal: Terminal, session: "Session", outcome: "Outcome") -> None:
        night.sum_up(session, bool(outcome.made))
        show(terminal, session, outcome)

    with night.watching():
        yield sum_up_and_show if is_nightly else show


def notify(home: flag.HomeFlag = DEFAULT_HOME) -> None:
    """Send a trial notice to each of the [notify] urls in the settings."""
    from shelfcast.cli.terminal import Terminal
    from shelfcast.config import read_config
    from shelfcast.notices.sending import Notice, send
    from shelfcast.pipeline.core.phrases import counted

    if not (urls := read_config(Home(home)).notify.urls):
        raise ShelfcastError(f"There is nobody to notify. In {Home(home).settings_file}, set urls under [notify].")
    text = f"Notices of the nightly runs in {home.absolute()} will reach you here."
    unsent = send(Notice(f"Shelfcast, {home.absolute().name}: a trial notice", [text]), urls)
    if sent := len(urls) - len(unsent):
        Terminal().say(f"Sent a trial notice to {counted(sent, 'URL')}.")
    if unsent:
        raise ShelfcastError("\n".join(unsent))
