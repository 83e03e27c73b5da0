"""The kinds of file, as a planner knows them. The examples belong together, and can be loaded as they are."""

import re
from typing import NamedTuple

from shelfcast.app.roles import BUY, PLAN, WORK, Right
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted

SALES = "sales"


class Kind(NamedTuple):
    title: str
    purpose: str
    columns: str
    example: str
    named: str
    """A pattern for the names that such files often have."""
    right: Right = WORK
    """A file must not do what its sender may not do on a screen."""


_SOLD = "".join(
    f"2025-{month:02}-01,Paint,{item},York,{base + month * 7 % 11}\n"
    for month in range(1, 13)
    for item, base in (("Gloss", 90), ("Matt", 40), ("Starter set", 10))
)
FILE_KINDS = {
    SALES: Kind(
        "Sales",
        "What was sold, by day, week or month. The forecast learns from it.",
        "Date, item and quantity; line and location if you have them",
        f"date,line,item,location,quantity\n{_SOLD}",
        r"sales(?! orders)|sold",
    ),
    "stock": Kind(
        "Stock",
        "What is on hand now. Orders are proposed once it is loaded.",
        "Item and on hand; location, date of the count",
        "item,location,on_hand,date\nGloss,York,120,2026-01-01\nMatt,York,15,2026-01-01\n",
        r"stock|inventory|on hand",
    ),
    "open_orders": Kind(
        "Open orders",
        "What suppliers have yet to deliver. Each file is the whole list.",
        "Item, quantity and due date; reference",
        "item,location,quantity,due,reference\nGloss,York,48,2026-01-20,PO 1042\n",
        r"open (purchase )?orders|on order",
    ),
    "items": Kind(
        "Items",
        "Each item's supplier, terms and price, and launches and stops.",
        "Item; supplier, lead time, pack, minimum, unit cost, price, launch, stop",
        "item,supplier,lead_time,pack,unit_cost,price\nGloss,Brightwall,10d,4,8.20,15.99\nMatt,Brightwall,10d,6,7,12\n",
        r"items|item (master|list)",
    ),
    "suppliers": Kind(
        "Suppliers",
        "When each supplier takes orders, and the least that it accepts.",
        "Supplier; lead time, order days, minimum value, closed",
        "supplier,order_days,minimum_value\nBrightwall,Thu,500\n",
        r"suppliers|vendors",
    ),
    "drivers": Kind(
        "Promotions and prices",
        "Past and planned promotions, prices and events, whose effect is learnt.",
        "Start and end, or period; item; a column for each promotion, price or event",
        "start,end,item,promotion\n2025-03-01,2025-03-31,Gloss,leaflet\n2026-03-01,2026-03-31,Gloss,leaflet\n",
        r"drivers|promo(tion)?s?|events",
    ),
    "adjustments": Kind(
        "Adjustments",
        "Changes to the plan, or a plan workbook that you have edited.",
        "Item or line, period, and one of set, add or percent; reason",
        "item,period,add,percent,reason\nGloss,2026-02,30,,New reseller\nMatt,2026-04,,15,Trade fair\n",
        r"adjustments|plan",
        PLAN,
    ),
    "customer_orders": Kind(
        "Customer orders",
        "What customers have ordered and not yet received. Each file is the whole list.",
        "Item, quantity and due date; customer, reference, extra",
        "item,location,quantity,due,customer\nMatt,York,25,2026-01-15,Hotel Aurora\n",
        r"(customer|sales) orders",
    ),
    "purchase_orders": Kind(
        "Order decisions",
        "Changed quantities and approvals, such as an orders workbook that you have edited.",
        "Item and quantity; approve, reference",
        "item,location,quantity\nMatt,York,60\n",
        r"purchase orders",
        BUY,
    ),
    "receipts": Kind(
        "Past deliveries",
        "When past orders arrived, which shows how long suppliers really take.",
        "Supplier or item, ordered and received; promised",
        "supplier,item,ordered,promised,received\nBrightwall,Gloss,2025-11-06,2025-11-16,2025-11-19\n",
        r"receipts|deliveries",
    ),
    "locations": Kind(
        "Locations",
        "Which warehouse supplies which store, and stores that open or close.",
        "Location; source, lead time, opens, closes, like",
        "location,source,lead_time\nCentral,,\nYork,Central,2d\n",
        r"locations",
    ),
    "groups": Kind(
        "Groups",
        "Brands, regions or other groups by which to see and adjust the plan.",
        "Item, line or location; a column for each grouping",
        "item,brand\nGloss,Acme\nMatt,Borden\n",
        r"groups",
    ),
    "kits": Kind(
        "Kits",
        "The parts of items that are sold as a set.",
        "Kit, item and quantity",
        "kit,item,quantity\nStarter set,Gloss,1\nStarter set,Matt,2\n",
        r"kits|bom",
    ),
    "dismissals": Kind(
        "Dismissed alerts",
        "Many alerts to dismiss at once.",
        "The alert's id; until, reason, severity",
        "id,until,reason,severity\nA-K3M7QX2D,2026-02-01,Borrowed from Hull,40\n",
        r"dismissals",
    ),
}


def known_kind(name: str | None) -> str:
    if name not in FILE_KINDS:
        raise ShelfcastError(f"{quoted(name or '')} is not a kind of file. Choose one from the list.")
    return name


def likely_kind(file_name: str) -> str | None:
    """By its name alone. The person sees this beside the file, and can change it before anything is loaded."""
    words = re.sub(r"[\W\d_]+", " ", file_name.lower())
    return next((name for name, kind in FILE_KINDS.items() if re.search(rf"\b({kind.named})\b", words)), None)
