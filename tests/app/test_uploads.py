"""Files in hand: how they are taken, kept, read and corrected. Nothing here is loaded."""

import http.client
import json
import shutil
import uuid

import polars as pl
import pytest

from shelfcast.app.screens.data.choices import choices_in, described, flags_for
from shelfcast.app.screens.data.kinds import FILE_KINDS, likely_kind
from shelfcast.app.uploads import KEPT_DAYS
from shelfcast.pipeline.history.deciding.parts import overlap_answer, replaces_answer
from shelfcast.reading.asking import column_answer, option_answer
from shelfcast.reading.files.limits import MOST_BYTES
from shelfcast.reading.recognising import kind_by_columns
from shelfcast.warehouse.home import KINDS
from tests.app.served import served
from tests.app.uploading import send, tried
from tests.homes import MONTHS, aged, new_home, sales

SOLD = sales().write_csv()


@pytest.fixture(scope="module")
def shared_app(tmp_path_factory):
    with served(new_home(tmp_path_factory.mktemp("uploads") / "home")) as app:
        yield app


@pytest.fixture
def app(shared_app):
    shutil.rmtree(shared_app.home / "uploads", ignore_errors=True)
    yield shared_app
    assert not (shared_app.home / "warehouse.duckdb").exists()


def held(app):
    return [path for path in (app.home / "uploads").rglob("*") if path.is_file() and path.name != "upload.json"]


def test_a_file_lies_in_a_private_folder_under_a_name_of_ours_until_it_is_discarded(app):
    key = uuid.uuid4().hex
    [address] = {send(app, "../../<img src=x>\n.csv", SOLD, key) for _ in range(2)}
    [path] = held(app)
    assert path.name.isalnum() and path.read_text() == SOLD and path.parents[1].stat().st_mode & 0o077 == 0
    assert "&lt;img src=x&gt; .csv" in app.get("/start").text
    app.post(f"{address}/discard")
    assert list((app.home / "uploads").iterdir()) == [] and "discarded" in app.get(address, 404).text


def test_an_upload_that_is_left_lying_is_removed(app):
    send(app, "old.csv", SOLD)
    aged(held(app)[0].parent, KEPT_DAYS * 86_400 + 60)
    send(app, "new.csv", "new")
    assert [path.read_text() for path in held(app)] == ["new"]


def test_a_file_past_the_limit_is_refused_before_it_is_sent(app):
    connection = http.client.HTTPConnection(app.url.removeprefix("http://"))
    headers = {"content-type": "application/octet-stream", "content-length": str(MOST_BYTES + 1)}
    connection.request("POST", f"/data/uploads/{uuid.uuid4().hex}/files?name=big.csv", headers=headers)
    assert "big.csv: It holds more than the limit of 8 GB" in json.load(connection.getresponse())["error"]
    connection.close()


def test_what_is_refused_leaves_nothing_behind(app):
    assert "is empty" in send(app, "a.csv", "", status=400)
    assert "not a kind of file" in send(app, "a.csv", SOLD, kind="secrets", status=400)
    assert "not the address" in send(app, "a.csv", SOLD, upload="inbox", status=400)
    app.post(f"/data/uploads/{uuid.uuid4().hex}/files", {}, 400)
    assert held(app) == []


@pytest.mark.slow
def test_the_examples_of_all_kinds_load_together(app):
    key = uuid.uuid4().hex
    for kind in ("sales", *KINDS):
        example = app.get(f"/data/examples/{kind}")
        address = send(app, example.headers["content-disposition"].split('"')[1], example.text, key)
    job, _ = tried(app, address)
    assert {part.kind: (part.refusal, part.is_new) for part in job.result.parts} == dict.fromkeys(
        FILE_KINDS, (None, True)
    )


@pytest.mark.slow
def test_a_refused_file_is_corrected_and_its_bad_rows_are_skipped(app):
    address = send(app, "a.csv", SOLD + "2023-02-01,Tea,White,many\n")
    send(app, "stock.csv", "item,on_hand\nGreen,5\n", address.split("/")[-1])
    job, page = tried(app, address)
    assert "Skip bad rows: Yes" in page and "Waits for the sales" in page
    app.post(f"{address}/load", {"trial": job.id}, 409)
    assert "Keep rows: " in app.post(f"{address}/correct", {"kind": "sales", "keep": "Tea"}, 400)["error"]
    app.post(f"{address}/answer", {"kind": "sales", "answer": '{"item_list": "other.csv"}'}, 400)

    app.post(f"{address}/correct", {"kind": "sales", "skip_bad_rows": "=yes", "keep": "line=Tea", "grain": "=quarter"})
    trial = tried(app, address)[0].result
    figures = trial.parts[0].files[0].sales
    assert trial.is_ready and trial.after.calendar.grain == "quarter"
    assert (figures.units, figures.skipped) == (sales().filter(line="Tea")["quantity"].sum(), 1)


@pytest.mark.slow
def test_a_file_that_the_inbox_set_aside_can_be_opened_or_cleared(app):
    (folder := app.home / "inbox" / "stock" / "failed").mkdir(parents=True)
    (folder / "a.csv").write_text("item,on_hand\nGreen,5\n")
    (folder / "a.csv.reason.txt").write_text("It is odd. To answer, run: shelfcast ingest a.csv")
    page = app.get("/data").text
    assert "It is odd." in page and "shelfcast ingest" not in page
    app.post("/data/set-aside/open", {"file": "../shelfcast.toml"}, 409)
    address = app.post("/data/set-aside/open", {"file": "stock/failed/a.csv"})["go"]
    assert [part.kind for part in tried(app, address)[0].result.parts] == ["stock"]
    app.post("/data/set-aside/clear", {"file": "stock/failed/a.csv"})
    assert "It is odd." not in app.get("/data").text and (folder / "a.csv").exists()


@pytest.mark.parametrize(
    ("answer", "label"),
    [
        (column_answer("quantity", "Qty"), "Column for quantity: Qty"),
        (column_answer("location", ""), "Column for location: None"),
        (option_answer("sheet", "2024"), "Sheet: 2024"),
        (option_answer("decimal", ","), "Decimal mark: Comma, as in 1.234,5"),
        (overlap_answer("add"), "Overlap: Add to the earlier figures"),
        (replaces_answer("2,3"), "Replaces: Loads 2, 3"),
    ],
)
def test_an_answer_has_a_label_and_means_what_its_flag_does(answer, label):
    choices = choices_in(answer.settings)
    assert described(choices) == label and flags_for("sales", choices).items() >= answer.settings.items()


def test_a_files_name_suggests_its_kind():
    names = {"Stock_2026.xlsx": "stock", "open-orders.csv": "open_orders", "Sales orders.csv": "customer_orders"}
    names |= {"items sold.csv": "sales", "Stockholm.csv": None}
    assert {name: likely_kind(name) for name in names} == names


@pytest.mark.parametrize(
    ("kind", "titles", "row"),
    [
        ("stock", "Item No.,Description,Qty. on Hand,Qty. on Purch. Order", "A1,Lager,5,0"),
        ("stock", "SKU,Available,Stock date,Unit cost", "1001,5,2024-01-31,2.5"),
        ("items", "Item No.,Vendor,Unit Cost,Sales Price,Pack Size,Lead Time (days)", "A1,Hops,2,3,6,14"),
        ("suppliers", "Vendor,Minimum Order Value", "Hops,500"),
        ("open_orders", "Document No.,Item No.,Outstanding Quantity,Expected Receipt Date", "45,A1,6,2024-02-01"),
        (None, "Date,Item,Quantity,Supplier,Price", "2024-01-01,A1,5,Hops,2"),
        (None, "Date,Item,Quantity,On hand", "2024-01-01,A1,5,20"),
        (None, "Item,Supplier,On hand,Jan 2024,Feb 2024,Mar 2024", "A1,Hops,9,1,2,3"),
        (None, "Item,Pack,W1,W2,W3", "A1,6,1,2,3"),
        (None, "Item,Units sold,On hand", "A1,5,20"),
        (None, "Customer,Item,Open quantity,Due", "Inn,A1,5,2024-02-01"),
        (None, "item,quantity,approve,due,supplier", "A1,5,yes,2024-02-01,Hops"),
        (None, "Item,Qty,Delivery date", "A1,5,2024-02-01"),
        (None, "", ""),
    ],
)
def test_a_files_columns_tell_its_kind_only_where_they_are_plain(tmp_path, kind, titles, row):
    (path := tmp_path / "export").write_text(f"{titles}\n{row}\n")
    assert kind_by_columns(path) == kind


@pytest.mark.slow
def test_a_count_is_known_by_its_columns_and_takes_the_day_that_a_person_gives(app):
    address = send(app, "export.csv", SOLD)
    send(app, "ERP_0930.csv", "Item No.,Qty. on Hand\nGreen,5\n", address.split("/")[-1])
    job, page = tried(app, address)
    assert [part.kind for part in job.result.parts] == ["sales", "stock"] and "give that day as “Counted on”" in page
    assert "has not come yet" in app.post(f"{address}/counted-on", {"day": "2999-01-01"}, 400)["error"]
    app.post(f"{address}/counted-on", {"day": "2023-03-09"})
    job, page = tried(app, address)
    assert str(job.result.parts[1].files[0].first_rows["date"].item()) == "2023-03-09" and "has no date" not in page

    file = app.site.uploads.find(address.split("/")[-1]).files[1]
    app.post(f"{address}/kind", {"file": file.id, "kind": "items"})
    assert [part.kind for part in tried(app, address)[0].result.parts] == ["sales", "items"]


@pytest.mark.slow
def test_each_question_names_its_file(app):
    address = send(app, "a.csv", "Date,Item,North,South\n01/02/2024,A,1,4\n01/03/2024,A,2,5\n", kind="sales")
    assert [text[:7] for text, _ in tried(app, address)[0].result.parts[0].questions] == ["a.csv: "] * 2


@pytest.mark.slow
def test_sales_that_are_far_off_are_warned_of_before_they_are_loaded(app):
    assert "Ready to load" in tried(app, send(app, "sales.csv", SOLD))[1]
    times = pl.when(pl.col("date") == MONTHS[11]).then(12).otherwise(1)
    cases = sales(last=MONTHS[11]).with_columns(pl.col("quantity") * times)
    _, page = tried(app, send(app, "sales.csv", cases.write_csv()))
    assert "Unusual in Dec 2022" in page and "Read the warnings above" in page
