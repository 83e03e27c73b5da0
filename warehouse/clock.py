"""The time that loads, versions and decisions are stamped with."""

from datetime import UTC, datetime


def now() -> datetime:
    """In UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)
