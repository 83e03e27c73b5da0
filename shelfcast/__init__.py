"""Shelfcast's public Python interface."""
