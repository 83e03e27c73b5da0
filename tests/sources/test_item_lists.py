"""Item files as shops, ERPs and suppliers write them."""

import pytest

from shelfcast import ShelfcastError
from shelfcast.reading.options import KIND_FIELDS
from tests.builders import panel_of
from tests.sources.planner_files import SHOPS, read


def values(tmp_path, text, field, **answers):
    return dict(read(tmp_path, "items", text, **answers).rows.select("item", field).rows())


@pytest.mark.parametrize(
    ("title", "cell", "expected"),
    [
        ("Supplier Lead Time (days)", "120", "120d"),
        ("leadtimedays", "9", "9d"),
        ("Lead time (months)", "1,5", "1.5m"),
        ("Lieferzeit in Wochen", "3", "3w"),
        ("Lead time (days)", "2 weeks", "2w"),
        ("Délai", "14 jours", "14d"),
        ("Lead time", "2-3 weeks", "3w"),
        ("Lead time", "10 business days", "14d"),
        ("Lead Time Calculation", "4W", "4w"),
        ("Planned Deliv. Time", "28", "28d"),
        ("Lead time", "2", "2"),
        ("Lead time", "n/a", None),
        ("Customer Lead Time", "2", None),
    ],
)
def test_lead_times(tmp_path, title, cell, expected):
    assert values(tmp_path, f"Item;MOQ;{title}|A1;5;{cell}", "lead_time") == {"A1": expected}


def test_a_bare_lead_time_that_looks_like_days_gets_a_warning_whose_remedy_works(tmp_path):
    file = read(tmp_path, "items", "Item,Lead Time|A1,30")
    assert file.rows["lead_time"].to_list() == ["30"]
    assert "'Lead Time (days)'" in file.warnings and "--map items.lead_time_days='Lead Time'" in file.warnings
    mended = read(tmp_path, "items", "Item,Lead Time|A1,30", columns={"lead_time_days": "Lead Time"})
    assert mended.rows["lead_time"].to_list() == ["30d"] and not mended.warnings
    assert not read(tmp_path, "items", "Item,Lead Time|A1,30", panel_of([[5] * 60], items=["A1"], grain="day")).warnings
    assert "over a year" in read(tmp_path, "items", "Item,Lead Time|A1,900d").warnings


@pytest.mark.parametrize("panel", [SHOPS, None])
def test_a_lead_time_that_cannot_be_planned_is_refused_with_its_item(tmp_path, panel):
    with pytest.raises(ShelfcastError, match="row 3, for item 'B2': A lead time of 36500d"):
        read(tmp_path, "items", "item,lead_time|A1,5d|B2,36500d", panel)


@pytest.mark.parametrize(
    ("text", "field", "expected"),
    [
        ("Item,Purchase Price|A1,SAR 23.50|B2,Rs. 4", "unit_cost", {"A1": 23.5, "B2": 4}),
        ("Item,Case size,Case cost|A1,6,15", "unit_cost", {"A1": 2.5}),
        ("Material,Standard price,Price unit|A1,250,100", "unit_cost", {"A1": 2.5}),
        ("Item,Case size,MOQ (cases)|A1,6,5", "minimum", {"A1": 30}),
        (
            "Handle,Vendor,Variant SKU|tea,Acme,A1|tea,,B2|cup,,007",
            "supplier",
            {"A1": "Acme", "B2": "Acme", "007": None},
        ),
        ("Supplier,Item,MOQ|Acme,A1,1|,B2,2", "supplier", {"A1": "Acme", "B2": "Acme"}),
        ("Item,Supplier,MOQ|A1,Acme,1|B2,,2", "supplier", {"A1": "Acme", "B2": None}),
        ("Item,Supplier,Preferred|A1,Acme,no|A1,Best,yes", "supplier", {"A1": "Best"}),
        ("Item,Vendors/Vendor,Vendors/Lead Time|A1,Acme,2|,Best,9", "supplier", {"A1": "Acme"}),
        ("Name,SKU,Category,MOQ|Tea,A1,line,|Twine,,line,5000", "minimum", {"A1": None}),
        ("Name,SKU,Category,MOQ|Tea,A1,line,|,,line,12", "minimum", {"A1": None, None: 12}),
        ("Item,Cost|A1,2|Total,2|```,", "unit_cost", {"A1": 2}),
        ("Item,Custom SKU,Cost|Tea,A1,2", "unit_cost", {"A1": 2}),
        ("Item,Location,Cost|A1,Bay 4,2", "location", {"A1": None}),
        ("Item,Category,Cost|A1,Drinks,2|B2,line,3", "line", {"A1": "line", "B2": "line"}),
        ("Item,Status|A1,Archived|B2,Active", "discontinued", {"A1": True, "B2": False}),
        ("Item,Active,Blocked|A1,N,no|B2,Y,no|007,Y,yes", "discontinued", {"A1": True, "B2": False, "007": True}),
        ("Item,Pack size,Cost|A1,500g,3", "pack", {"A1": None}),
        ("Item,Pack,Minimum|A1,6,1 dozen|B2,6,2 pallets", "minimum", {"A1": 12, "B2": 2}),
        ("Item,Cost,Price unit|A1,3,5|B2,3,EA", "unit_cost", {"A1": 3, "B2": 3}),
        ("item,launch,like|A1 XL,2021-03-01,A1|Total line,2021-03-01,B2", "like", {"A1 XL": "A1", "Total line": "B2"}),
        ("Item,End of Life|A1,2099-12-31", "stop", {"A1": None}),
        ("item,launch,Comparable|New,2021-03-01,A1", "like", {"New": None}),
    ],
)
def test_terms_reach_their_items(tmp_path, text, field, expected):
    assert values(tmp_path, text, field) == expected


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("adjustments", "item,period,set,reason|,2021-03,900,Budget total|A1,2021-04,50,fair"),
        ("drivers", "item,location,date,promotion,Description|,All,2021-03-01,1,Spring sale|A1,York,2021-04-01,1,Gift"),
    ],
)
def test_a_plan_for_everything_is_no_total_and_no_product(tmp_path, kind, text):
    assert read(tmp_path, kind, text, SHOPS).rows.select("item").unique(maintain_order=True).rows() == [
        (None,),
        ("A1",),
    ]


def test_several_currencies_get_a_warning(tmp_path):
    assert "several currencies" in read(tmp_path, "items", "Item,Cost|A1,USD 2|B2,EUR 3").warnings


def test_text_that_no_workbook_can_hold_stays_outside(tmp_path):
    file = read(tmp_path, "items", "item,supplier|A1,Ac\ufffeme")
    assert file.rows["supplier"].to_list() == ["Acme"] and "cannot be printed" in file.told
    with pytest.raises(ShelfcastError, match="row 2: its reason has over 32,000 characters"):
        read(tmp_path, "adjustments", f"item,period,add,reason|A1,2021-02,5,{'x' * 40_000}")


_FILES = {
    "stock": {"item": "A1", "on_hand": "9"},
    "open_orders": {"item": "A1", "quantity": "9"},
    "items": {"item": "A1", "on_hand": "9"},
    "customer_orders": {"item": "A1", "quantity": "9", "due": "2021-02-01"},
    "kits": {"kit": "B2", "item": "A1", "quantity": "2"},
    "suppliers": {"supplier": "Acme", "minimum_value": "9"},
    "drivers": {"item": "A1", "period": "2021-02-01", "promotion": "1"},
    "adjustments": {"item": "A1", "period": "2021-02-01", "add": "1"},
    "groups": {"item": "A1", "brand": "Acme"},
    "locations": {"location": "York"},
    "purchase_orders": {"item": "A1", "quantity": "9"},
    "receipts": {"supplier": "Acme", "ordered": "2021-01-04", "received": "2021-02-01"},
    "dismissals": {"id": "A-AAAAAAAA"},
}
_CELLS = dict.fromkeys(("date", "due", "launch", "stop", "period", "start", "end"), "2021-02-01")
_CELLS |= dict.fromkeys(("order_date", "ordered", "promised", "until", "opens", "closes"), "2021-02-01") | {
    "id": "A-AAAAAAAA"
}
_CELLS |= {"item": "A1", "location": "York", "line": "line", "service_level": "95", "unmet": "lost", "unit": "Each"}


@pytest.mark.parametrize("kind", KIND_FIELDS)
def test_every_field_that_can_be_mapped_is_taken(tmp_path, kind):
    for field in KIND_FIELDS[kind].split():
        if kind == "purchase_orders" and field in ("source", "ship_date"):  # only a home with locations takes these
            continue
        row = {name: cell for name, cell in _FILES[kind].items() if name != field} | {"Zzz": _CELLS.get(field, "1")}
        row |= {"Zzz": "2021-02-01"} if (kind, field) in (("suppliers", "closed"), ("receipts", "received")) else {}
        row |= {"Zzz": "approved"} if (kind, field) == ("purchase_orders", "status") else {}
        row = {name: cell for name, cell in row.items() if name != "add" or field not in ("set", "percent")}
        told = read(tmp_path, kind, f"{','.join(row)}|{','.join(row.values())}", SHOPS, columns={field: "Zzz"}).told
        assert "from 'Zzz'" in told, field
