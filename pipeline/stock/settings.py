"""Lead times and service levels."""

from pipeline.section import Section


class StockTerms(Section):
    """What can be set for the catalogue, a line or an item."""


class StockSettings(StockTerms):
    """The `[stock]` table of the settings file."""
