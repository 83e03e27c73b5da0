"""Sums by any grouping, which cross the tree of lines and items."""
