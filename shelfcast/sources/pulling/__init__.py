"""Pulling `[sources.KIND]`: the rows of a query, or the files at a path, become ordinary loads."""
