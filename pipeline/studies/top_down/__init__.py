"""Splitting a line's forecast among its series (Gross & Sohl 1990)."""
