"""What Shelfcast's definitions are called. Keys, partitions and names are shared by a whole Dagster instance."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import dagster as dg

from shelfcast.pipeline.core.errors import ShelfcastError


@dataclass(frozen=True)
class Names:
    prefix: tuple[str, ...] = ()

    @classmethod
    def under(cls, key_prefix: str | Sequence[str] | None) -> "Names":
        parts = tuple(key_prefix.split("/") if isinstance(key_prefix, str) else key_prefix or ())
        if not all(isinstance(part, str) and re.fullmatch(r"\w+", part, re.ASCII) for part in parts):
            raise ShelfcastError(
                f'key_prefix cannot be {key_prefix!r}. Use letters, digits and underscores, as in "shelfcast" '
                'or ["planning", "north"].'
            )
        return cls(parts)

    def __call__(self, name: str) -> str:
        """For a job, step, group, schedule or sensor."""
        return "_".join((*self.prefix, name))

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, asset])

    @cached_property
    def origins(self) -> dg.DynamicPartitionsDefinition:
        """Dynamic, since the grain and the first period are unknown until a file is loaded."""
        return dg.DynamicPartitionsDefinition(name=self("origin"))

    @property
    def home(self) -> str:
        return f"shelfcast_{self('home')}"

    @property
    def io(self) -> str:
        return f"shelfcast_{self('io')}"
