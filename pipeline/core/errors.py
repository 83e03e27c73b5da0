"""The errors that users are meant to see."""


class ShelfcastError(Exception):
    """Something the user can mend. The message names the cause and the remedy."""


class Conflict(ShelfcastError):
    """Someone else changed the same thing after the user last saw it. The message says who changed what."""
