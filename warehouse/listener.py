"""How long work tells of itself, whether to a terminal or to a log."""

from datetime import date


class Listener:
    """This one says nothing."""

    def say(self, text: str) -> None:
        """What was done."""

    def note(self, text: str) -> None:
        """What the user should know, though nothing went wrong."""

    def warn(self, text: str) -> None:
        """What needs attention."""

    def aside(self, text: str) -> None:
        """Why the work takes longer than usual."""

    def working(self, task: str, done: int = 0, count: int = 0) -> None:
        """What is going on now. A count of zero means that it cannot be measured."""

    def origin_done(self, origin: date, is_new: bool, done: int, count: int) -> None:
        """One more of the origins asked for is up to date."""
