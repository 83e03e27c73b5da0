"""Orders: what to order and to transfer, and what has been approved."""

from shelfcast.app.roles import BUY
from shelfcast.app.routes import change, page, question
from shelfcast.app.screens.orders import approved, editing, proposals

ROUTES = [
    page("/orders", proposals.purchases),
    page("/orders/transfers", proposals.transfers),
    question("/orders/review", editing.review, BUY),
    question("/orders/as-proposed", editing.as_proposed, BUY),
    question("/orders/top-up/prepare", editing.prepare_top_up, BUY),
    question("/orders/top-up", editing.top_up, BUY),
    change("/orders/save", editing.save, BUY),
    change("/orders/approve", editing.approve, BUY),
    page("/orders/approved", approved.approved),
    page("/orders/download", approved.download, BUY),
    change("/orders/receive", approved.receive, BUY),
    change("/orders/cancel", approved.cancel, BUY),
]
