"""Stock files as shops, ERPs and people lay them out."""

import csv
import io
import random

import pytest

from shelfcast import ShelfcastError
from shelfcast.pipeline.core.questions import QuestionError
from tests.builders import panel_of
from tests.sources.planner_files import ITEMS, PLAIN, SHOPS, positions, read

AMAZON = "afn-fulfillable-quantity,afn-reserved-quantity,afn-inbound-working-quantity,afn-inbound-shipped-quantity"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("SKU,Unavailable,Committed,Available,On hand,Incoming|A1,9,4,17,30,5", 22),
        ("SKU,Unavailable,Committed,Available,On hand|A1,2,8,-5,5", -5),
        ("SKU,On hand,Damaged|A1,30,4", 26),
        ("SKU,On hand,Available|A1,30,0|B2,9,7", 0),
        ("SKU,On hand,Available|A1,30,1|B2,0,0", 30),
        ("Material,Unrestricted,Blocked|A1,30,4", 30),
        ("Item No.,In Stock,Committed,Ordered,Available|A1,30,4,10,36", 36),
        ("Item number,Physical inventory,Physical reserved,Ordered in total,On order|A1,30,4,10,3", 33),
        (f"sku,{AMAZON}|A1,30,6,5,70", 105),
        ("SKU,Available,Inbound,inbound-working,inbound-shipped|A1,30,75,5,70", 105),
        ("SKU,On hand (current),On hand (new)|A1,30,", 30),
        ("Item,Opening Qty,In Qty,Out Qty,Balance Qty,Balance Value|A1,5,40,15,30,90.00", 30),
        ("Item,Stock (days),Stock value,Units|A1,12,99.50,30", 30),
        ("Item,Stock,Qty|A1,$99.50,30", 30),
        ("Item,QTYONHAND|A1,30 Nos|B2,4 kg", 30),
        ("Item,Bin,In bin,Total on hand|A1,x,10,30|A1,y,20,30|B2,z,4,4", 30),
        ("Item,Bin,On hand,On order|A1,x,10,7|A1,y,20,7", 37),
        ("Item,Lot,Date,On hand|A1,x,2020-03-01,10|A1,y,2020-09-01,20", 30),
        ("Item,Disposition,Quantity|A1,SELLABLE,30|A1,CUSTOMER_DAMAGED,8", 30),
        ("Product,Location,Quantity|[A1] Tea,WH/Stock,30|[A1] Tea,Virtual Locations/Scrap,8", 30),
        ("Item,Cases on hand,Units per case|A1,5,6", 30),
        ("Item,On hand,UoM|A1,30,Pack of 6|B2,4,Each", 30),
        ("Item,On hand,Purchase UOM,Pack size|A1,30,Case,12", 30),
        ("Item,On hand,UOM,Conversion factor|A1,30,EA,12", 30),
        ("Item,On hand,Safety stock,Available|A1,30,10,20", 30),
        ("item,on_hand,on_order|A1,10,5|A1,10,5", 30),
        ("Item,On hand,Condition|A1,30,Not damaged", 30),
        ("Item,On hand,Backorders,Available|A1,34,4,30", 30),
        ("Item,On hand,Available|A1,30,Yes|B2,4,No", 30),
        ("Item,Site,On hand,Reorder point|A1,North,20,10|A1,South,20,10", 40),
        ("Item,On hand,Alternative|A1,30,B2|N1,20,A1|N2,5,007", 30),
        ("Item,Site,On hand|A1,,30|A1,North,10|A1,South,20", 30),
        ("Item,Site,On hand|A1,All,30|B2,North,10", 30),
        ("Item,North,South,Total|A1,10,20,30|B2,1,2,3", 30),
        ("Handle,SKU,HS Code,COO,Depot,Kiosk|t,A1,,,30,not stocked|c,B2,,,1,2", 30),
        ("SKU,Enabled Pier,Current Quantity Pier,Enabled Mall,Current Quantity Mall|A1,Y,10,Y,20", 30),
        ("Item,Name,On hand|A1,Tea,30|Item,Name,On hand|B2,Cup,4|Printed on 3 May,,", 30),
        ("A1,30|B2,4", 30),
    ],
)
def test_the_position(tmp_path, text, expected):
    assert positions(read(tmp_path, "stock", text).rows)["A1"] == expected


def test_a_name_that_sounds_like_a_total_is_an_item(tmp_path):
    text = "Item,Brand,On hand|Total Care,Total,5|A1,Total,7|All Purpose Oil,Acme,9|Total,,21"
    assert positions(read(tmp_path, "stock", text).rows) == {"Total Care": 5, "A1": 7, "All Purpose Oil": 9}


def test_groups_above_their_items_are_no_items(tmp_path):
    text = "Particulars,Quantity|Teas,12|A1,5|B2,7|Cups,9|007,9|Grand Total,21"
    assert positions(read(tmp_path, "stock", text).rows) == {"A1": 5, "B2": 7, "007": 9}


def test_a_variant_without_a_code_is_neither_the_one_above_nor_all_items(tmp_path):
    text = "Handle,Option1 Value,SKU,Location,On hand|tea,S,A1,Depot,5|tea,M,,Depot,40|wrap,,,Depot,0"
    file = read(tmp_path, "stock", text)
    assert positions(file.rows) == {"A1": 5} and "no item code" in file.told


def test_codes_match_only_where_nothing_else_could_be_meant(tmp_path):
    file = read(tmp_path, "stock", "item,on_hand|7,1|' a1,2|B2,3|b2,4")
    assert positions(file.rows) == {"007": 1, "A1": 2, "B2": 3, "b2": 4} and "'7' as '007'" in file.told
    assert "A1" not in positions(read(tmp_path, "stock", "item,on_hand|A1 (large),2|B2,3").rows)


def test_a_longer_name_is_another_item(tmp_path):
    assert positions(read(tmp_path, "stock", "item,on_hand|A1 holder,2|B2 holder,3").rows).keys().isdisjoint(ITEMS)
    assert "A1" not in positions(read(tmp_path, "stock", "item,on_hand|A1 (large),2").rows)


def test_numbers_of_rows_are_no_items_or_locations(tmp_path):
    panel = panel_of([[5] * 12] * 4, items=list("1122"), locations=list("1212"))
    for text in ("No,item,on_hand|1,2,20|2,99,10", "Aisle No,SKU,on_hand|1,2,20|2,99,10"):
        assert positions(read(tmp_path, "stock", text, panel).rows, "location") == {("2", None): 20, ("99", None): 10}


def test_in_our_own_form_an_empty_key_keeps_its_meaning(tmp_path):
    rows = read(tmp_path, "stock", "location,item,on_hand|York,A1,100|,B2,50", SHOPS).rows
    assert rows["location"].to_list() == ["York", None]
    rows = read(tmp_path, "stock", "item,location,on_hand|A1,York,100|,Hull,0", SHOPS).rows
    assert rows["item"].to_list() == ["A1", None]
    file = read(tmp_path, "stock", "item,location,on_hand|A1,York,10|A1,Hull,20|A1,,30", SHOPS)
    assert positions(file.rows) == {"A1": 60} and "equal to the sum" in file.warnings


def test_columns_of_locations_must_add_up_to_the_stock_beside_them(tmp_path):
    assert read(tmp_path, "stock", "Item,On hand,York,Hull|A1,23,20,3", SHOPS).rows["on_hand"].sort().to_list() == [
        3,
        20,
    ]
    file = read(tmp_path, "stock", "Item,On hand,York,Hull|A1,100,20,3", SHOPS)
    assert positions(file.rows) == {"A1": 100} and "do not add up" in file.warnings


def test_a_sheet_for_each_location(tmp_path):
    sheets = {"York": [["SKU", "Stock"], ["A1", 3]], "hull": [["SKU", "Note", "Stock"], ["A1", "wet", 4]]}
    rows = read(tmp_path, "stock", {"Read me": [["Counted in May"]]} | sheets, SHOPS).rows
    assert positions(rows, "location") == {("A1", "York"): 3, ("A1", "Hull"): 4}


def test_the_sheet_is_the_one_with_the_kinds_columns(tmp_path):
    sheets = {"Sales": [["date", "item", "quantity"], ["2020-01-01", "A1", 9]], "May": [["SKU", "SOH"], ["A1", 3]]}
    assert positions(read(tmp_path, "stock", sheets).rows) == {"A1": 3}
    sheets["June"] = [["SKU", "SOH"], ["A1", 4]]
    assert "--sheet stock=NAME" in read(tmp_path, "stock", sheets).warnings
    assert positions(read(tmp_path, "stock", sheets, sheet="june").rows) == {"A1": 4}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("item,on_hand|A1,4006381333931", "far more than sells"),
        ("item,on_hand|A1,3000|B2,4000|007,3500", "far more than sells"),
        ("item,Closing stock|A1,119.50|B2,40.25", "look like money"),
        ("item,on_hand,UoM|A1,5,Case", "not converted"),
        ("item,Stan|A1,5", "the only column of units"),
        ("Product,Quantity|Tea,5", "No row matches"),
        ("item,on_hand|A1,5|,70|B2,6", "70 units"),
    ],
)
def test_what_is_likely_misread_gets_a_warning(tmp_path, text, words):
    assert words in read(tmp_path, "stock", text).warnings


def test_a_plain_file_gets_no_warning_and_tells_its_total(tmp_path):
    file = read(tmp_path, "stock", "item,on_hand,on_order|A1,50,5|B2,50,0|007,900,5")
    assert not file.warnings and "1,000 on hand, 10 on order and 0 owed to customers, of 3 items" in file.told


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("Item,Front,Back|A1,10,20", ["Front", "Back", "Front+Back"], [10, 20, 30]),
        ("Item,Closing stock,Qty|A1,99.50,20", ["Qty", "'Closing stock'"], [20, 99.5]),
    ],
)
def test_each_answer_to_a_question_settles_it(tmp_path, text, flags, expected):
    with pytest.raises(QuestionError) as asked:
        read(tmp_path, "stock", text)
    assert [answer.flag for answer in asked.value.answers] == [f"--map stock.on_hand={flag}" for flag in flags]
    answered = [read(tmp_path, "stock", text, **each.settings["files"]["stock"]) for each in asked.value.answers]
    assert [positions(each.rows)["A1"] for each in answered] == expected


def test_all_questions_come_at_once_and_name_the_kind(tmp_path):
    with pytest.raises(QuestionError, match=r"--decimal stock=\S --date-order stock=\w") as asked:
        read(tmp_path, "stock", "item;on_hand;date|A1;1.250;01/02/2021")
    assert [list(each.answers[0].settings) for each in asked.value.questions] == [["files"], ["files"]]


@pytest.mark.parametrize("row", [["A1", "=2+3"], ['="A"&1', 5]])
def test_a_formula_without_a_result_is_refused(tmp_path, row):
    with pytest.raises(ShelfcastError, match="formula"):
        read(tmp_path, "stock", {"Stock": [["item", "on_hand"], row, ["B2", 1]]})


def long(stock, random_):
    titles = random_.choice([("On hand", "On order"), ("Qty. on Hand", "Incoming"), ("Bestand", "Bestellt")])
    return [["Item", "Warehouse", *titles], *([*key, *units] for key, units in stock.items())]


def shop(stock, random_):
    rows = [["Title", "SKU", "Location", "Incoming", "Unavailable", "Committed", "Available", "On hand"]]
    for (item, place), (units, coming) in stock.items():
        held, owed = random_.randrange(9), random_.randrange(9)
        rows.append([f"Thing {item}x", item, place, coming, held, owed, units, units + held + owed])
    return [*rows, ["Gift wrap", "", "York", 0, 0, 0, 0, 0]]


def outline(stock, random_):
    rows = [["Item", "Warehouse", "On hand", "On order"]]
    for item in ITEMS:
        own = [[place, *units] for (each, place), units in stock.items() if each == item]
        rows += [["" if at else item, *row] for at, row in enumerate(own)]
        rows.append(
            [*random_.choice([("", "Total"), (f"Total for {item}", "")]), *map(sum, list(zip(*own, strict=True))[1:])]
        )
    return rows


def sections(stock, random_):
    rows = [["Item", "On hand", "On order"]]
    for place in ("York", "Hull"):
        rows.append([f"Warehouse: {place}", "", ""])
        rows += [[item, *units] for (item, each), units in stock.items() if each == place]
    return rows


def wide(stock, random_):
    rows = [[item, *(sum(stock[item, place]) for place in ("York", "Hull"))] for item in ITEMS]
    title = random_.choice(["{}", "Stock {}", "{} on hand", "Available ({})"]).format
    return [["SKU", title("York"), title("Hull"), "Total"], *([*row, sum(row[1:])] for row in rows)]


def stacked(stock, random_):
    rows = [[item, *stock[item, "York"], *stock[item, "Hull"]] for item in ITEMS]
    return [["", "York", "", "Hull", ""], ["Code", *["On hand", "On order"] * 2], *rows]


def accounts(stock, random_):
    top = [
        ["Particulars", "Godown", "Opening Balance", "", "Closing Balance", ""],
        ["", "", *["Quantity", "Value"] * 2],
    ]
    return top + [[*key, "3 Nos", 7.5, f"{sum(units)} Nos", sum(units) * 2.25] for key, units in stock.items()]


def bins(stock, random_):
    rows = [["No.", "Site", "Bin", "Qty", "Total on hand", "On PO"]]
    for key, (units, coming) in stock.items():
        first = random_.randint(0, units)
        rows += [[*key, "a", first, units, coming], [*key, "b", units - first, units, coming]]
    return rows


def cases(stock, random_):
    titles = ["Item No.", "Location Code", "Quantity", "Unit of Measure", "Qty. per Unit of Measure"]
    return [titles, *([*key, sum(units) / 4, "CASE", 4] for key, units in stock.items())]


def as_saved(rows, random_):
    """Codes as a spreadsheet leaves them, perhaps a title and a footer, and then a workbook or text."""
    respelled = random_.choice([str, str.lower, "'{}".format, lambda code: code.lstrip("0")])
    rows = [[respelled(cell) if cell in ITEMS else cell for cell in row] for row in rows]
    blank = [""] * (len(rows[0]) - 1)
    rows = [["Stock report", *blank], ["", *blank]] * random_.randrange(2) + rows
    rows += [["Printed by Ann", *blank]] * random_.randrange(2)
    if random_.random() < 0.25:
        return {"Sheet1": [[None if cell == "" else cell for cell in row] for row in rows]}
    separator, text = random_.choice(",;\t"), io.StringIO()
    if separator == ";":
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    csv.writer(text, delimiter=separator, lineterminator="|").writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("layout", [long, shop, outline, sections, wide, stacked, accounts, bins, cases])
def test_a_true_position_loads_back_as_itself_or_raises_a_question(tmp_path, layout):
    asked = 0
    for seed in range(12):
        random_ = random.Random(seed)
        most, panel = random_.choice([3, 40, 900]), (SHOPS, PLAIN)[seed % 2]
        stock = {
            (item, place): (random_.randint(0, most), random_.choice([0, random_.randint(1, most)]))
            for item in ITEMS
            for place in ("York", "Hull")
        }
        try:
            rows = read(tmp_path, "stock", as_saved(layout(stock, random_), random_), panel).rows
        except QuestionError:
            asked += 1
            continue
        if panel is SHOPS:
            assert positions(rows, "location") == {key: sum(units) for key, units in stock.items()}, seed
        else:
            assert positions(rows) == {item: sum(stock[item, "York"]) + sum(stock[item, "Hull"]) for item in ITEMS}, (
                seed
            )
    assert asked <= (6 if layout in (wide, stacked) else 0)  # sales without locations cannot vouch for York and Hull
