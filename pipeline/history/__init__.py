"""From loaded rows to a panel on one calendar."""

from shelfcast.pipeline.history.build import build_panel

__all__ = ["build_panel"]
