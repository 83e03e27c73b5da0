"""Reading the suppliers' file."""

import polars as pl
import pytest

from shelfcast import ShelfcastError
from shelfcast.config import Config
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of

PANEL = panel_of([[5] * 12, [7] * 12])


def loaded(folder, *texts, items=None):
    paths = [folder / f"{at}.csv" for at in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    items = pl.DataFrame({"item": PANEL.keys["item"], "supplier": ["Leaf & Co", "007"], "unit_cost": 1} | (items or {}))
    given, notes = given_in_memory(Config(), PANEL, {"items": items, "suppliers": paths})
    rows = given.source("suppliers", PANEL.calendar).to_dicts() if texts else []
    found = {row.pop("supplier"): {key: cell for key, cell in row.items() if cell} for row in rows}
    return found, "\n".join(notes), given


def test_an_export_is_read_by_its_titles_and_by_the_names_that_the_items_use(tmp_path):
    text = (
        "Vendor list\nVendor No;Name;City;Lead time (days);Order day;Min. order value;Shutdown\n"
        "V1;LEAF &  CO;York;10;thursday and Monday;€1.500,00;2027-08-01 to 2027-08-31\nV2;7;Hull;20;15th;0;\n"
        "Printed today"
    )
    first = {"lead_time": "10d", "order_days": "Mon, Thu", "closed": "2027-08-01/2027-08-31", "minimum_value": 1500}
    assert loaded(tmp_path, text)[0] == {"Leaf & Co": first, "007": {"lead_time": "20d", "order_days": "15"}}


def test_a_later_file_changes_only_its_rows_and_columns(tmp_path):
    first = "supplier,lead_time,minimum_value\nLeaf & Co,2w,500\n007,3w,600"
    found, *_ = loaded(tmp_path, first, "supplier,minimum_value\nleaf & co,")
    assert found == {"Leaf & Co": {"lead_time": "2w"}, "007": {"lead_time": "3w", "minimum_value": 600}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("supplier,order_days\nA,Mon\nB,Funday", "row 3: 'Funday' does not name order days. Write weekdays"),
        ("supplier,order_days\nA,32", "row 2: '32' does not name order days"),
        ("supplier,order_days\nA,fifth Mon", "does not name order days"),
        ("supplier,closed\nA,August", "row 2: 'August' is not a span of days. Write its first and last day"),
        ("supplier,closed\nA,2027-02-01/2027-02-30", "is not a span of days"),
        ("supplier,closed\nA,2027-08-31/2027-08-01", "ends before it starts"),
        ("supplier,closed\nA,2027-08-01/2072-08-31", "lasts over two years"),
        ("supplier,minimum_value\nA,-5", "row 2: .* is below 0"),
        ("supplier,load_weight\nA,heavy", "row 2: 'heavy'"),
        ("supplier,lead_time\nA,soon", "row 2: 'soon' is not a lead time"),
        ("supplier,lead_time\nA,2w\n,3w", "row 3: it has terms but no supplier"),
        ("supplier,lead_time\nA,2w\na,3w", "Rows 2 and 3 give different terms for the supplier 'A'"),
        ("supplier,city\nA,York", "needs a column for at least one of lead_time"),
        ("who,lead_time\nA,2w", "needs a column for supplier.*--map suppliers.supplier"),
    ],
)
def test_a_bad_file_is_refused_with_its_row_and_the_remedy(tmp_path, text, message):
    with pytest.raises(ShelfcastError, match=message):
        loaded(tmp_path, text)


def test_terms_that_can_have_no_effect_get_a_note(tmp_path):
    _, notes, _ = loaded(tmp_path, "supplier,load_weight\nleaf,500\nLief,1", items={"supplier": ["Leaf", "LEAF"]})
    for words in ("No item has the supplier 'Lief'", "several ways: 'LEAF', 'Leaf'", "No item has a weight"):
        assert words in notes


def test_an_exports_odd_weights_refuse_no_item_file(tmp_path):
    _, notes, given = loaded(tmp_path, items={"Gross weight": ["2 kg", "varies"], "Volume": ["large", "small"]})
    assert given.source("items", PANEL.calendar).select("weight", "volume").rows() == [(2, None), (None, None)]
    assert "no usable weight" in notes and "not used: 'Volume'" in notes
