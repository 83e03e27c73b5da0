"""The Plan screen: browsing the plan, trying and saving edits, and the list of saved changes."""

from shelfcast.app.screens.plan import browsing, changes, editing

ROUTES = [*browsing.ROUTES, *editing.ROUTES, *changes.ROUTES]
