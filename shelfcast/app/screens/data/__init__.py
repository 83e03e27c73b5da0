"""Start and Data: files come in, are tried and loaded, and runs are started and followed."""

from shelfcast.app.screens.data import history, overview, reviewing, runs, settings, start, uploading

ROUTES = [route for part in (start, overview, uploading, reviewing, runs, history, settings) for route in part.ROUTES]
