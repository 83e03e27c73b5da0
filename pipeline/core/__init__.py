"""The words that every stage shares: the calendar, the tree of series, settings, tables and errors."""
