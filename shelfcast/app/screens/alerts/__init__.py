"""Alerts: work down the list, and do what each alert suggests on the spot, or dismiss it."""

from shelfcast.app.roles import BUY, PLAN, WORK
from shelfcast.app.routes import change, page
from shelfcast.app.screens.alerts import dismissing, listing, ordering, planning

ROUTES = [
    page("/alerts", listing.open_list),
    page("/alerts/dismissed", listing.dismissed_list),
    change("/alerts/dismiss", dismissing.dismiss, WORK),
    change("/alerts/restore", dismissing.restore, WORK),
    change("/alerts/order", ordering.order, BUY),
    change("/alerts/receive", ordering.receive, BUY),
    change("/alerts/cancel", ordering.cancel, BUY),
    change("/alerts/plan/{remedy}", planning.save, PLAN),
    change("/alerts/undo", planning.undo, PLAN),
]
