"""A cached property for objects that threads share."""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Takes no lock, as from Python 3.12 on. Two threads may both work out the value, and the first one's is kept.

        In 3.11 all instances share a lock for each property, so two properties that use each other can deadlock.
        """

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            return self if instance is None else vars(instance).setdefault(self.attrname, self.func(instance))


__all__ = ["cached_property"]
