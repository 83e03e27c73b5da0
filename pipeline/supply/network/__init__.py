"""Locations that supply each other: transfers, and what a warehouse must buy for its stores."""
