"""Publishing the decisions that wait in the journal."""

from dataclasses import dataclass
from datetime import date

from shelfcast.actions.action import Action, Outcome
from shelfcast.config import merged
from shelfcast.sources.decisions import take_in_decisions
from shelfcast.sources.session import Session
from shelfcast.warehouse.queries import as_published


@dataclass(frozen=True, kw_only=True)
class Publish(Action):
    """The plan keeps the flags that it was published with."""

    as_of: date | None = None

    def apply(self, session: Session) -> Outcome:
        as_of, flags = as_published(session.store, self.as_of)
        session.use_flags(merged(flags, self.flags))
        return Outcome([session.inputs.origin_holding(as_of)], refused=take_in_decisions(session))
