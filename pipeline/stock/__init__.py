"""Intervals, safety stock and the variance of errors over the lead time."""
