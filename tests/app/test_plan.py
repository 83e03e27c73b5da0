"""The Plan screen's figures, filters, roles and saves, through the server."""

import io
import shutil

import openpyxl
import pytest

from tests.app.plan_shops import APRIL, MARCH, ODD, Grid, planned
from tests.app.served import served
from tests.homes import query, shelfcast

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shown(shops, tmp_path_factory):
    """For the tests that save nothing."""
    with served(shutil.copytree(shops, tmp_path_factory.mktemp("shown") / "home"), publishes=False) as app:
        yield app


def about(values):
    return pytest.approx(values, abs=0.011)


def rows(app, address, grid="list"):
    return Grid(app.get(address).text, grid).rows


def cell(period=MARCH, **fields):
    return {"kind": "adjustment", "period": period, **fields}


def save(client, *edits, seen=None, status=200, key=None):
    seen = seen or client.post("/plan")["seen"]
    return client.post("/plan/save", {"edits": edits, "reason": "a fair", "seen": seen, "window": "one"}, status, key)


def test_a_drill_through_groups_in_any_order_has_the_published_sums(shown):
    north = rows(shown, "/plan?by=group.region")["North"]
    assert north["values"] == about(planned(shown.home, "location = 'York'"))
    acme = rows(shown, north["link"] + "&by=group.brand")["Acme"]
    assert acme["values"] == about(planned(shown.home, "location = 'York' AND item IN ('Green', 'Mug')"))
    assert acme["scope"] == {"group": {"brand": "Acme", "region": "North"}}
    assert rows(shown, "/plan?by=group.brand%2Bgroup.region")["Acme · North"]["scope"] == acme["scope"]
    items = rows(shown, acme["link"] + "&by=item")
    assert list(items) == ["Green", "Mug"]
    assert items["Mug"]["scope"] == {"line": "Cups", "item": "Mug", "group": {"region": "North"}}
    assert list(rows(shown, items["Mug"]["link"])) == ["York"]
    page = shown.get(items["Mug"]["link"]).text
    assert page.index(">North<") < page.index(">Acme<") and 'href="/item?line=Cups&amp;item=Mug"' in page


def test_a_cell_has_one_scope_however_it_is_reached(shown):
    scopes = [
        rows(shown, "/plan?line=Cups")["Mug"]["scope"],
        rows(shown, "/plan?group.brand=Acme&by=item")["Mug"]["scope"],
        rows(shown, "/plan?item=Mug", "own")["Plan"]["scope"],
        rows(shown, "/plan?item=Mug&location=Depot", "own")["Plan"]["scope"],
    ]
    assert scopes == [{"line": "Cups", "item": "Mug"}] * 4


def test_sales_last_year_and_forecast_are_the_published_ones(shown):
    own = rows(shown, "/plan?line=Tea", "own")
    sold = [
        units for (units,) in query(shown.home, "SELECT quantity FROM line_sales WHERE line = 'Tea' ORDER BY period")
    ]
    forecast = query(shown.home, "SELECT forecast FROM forecast WHERE level = 'line' AND line = 'Tea' ORDER BY step")
    assert own["Sales"]["past"] == sold[-3:] and own["Last year"]["values"] == sold[2:5]
    assert own["Forecast"]["values"] == about([units for (units,) in forecast])


@pytest.mark.parametrize("measure", ["revenue", "margin"])
def test_money_says_what_it_leaves_out(shown, measure):
    page = shown.get(f"/plan?in={measure}").text
    assert Grid(page, "own").rows["Plan"]["values"] == about(planned(shown.home, column=measure))
    assert "leave out 2 item locations without a price" in page
    assert f"No {measure} can be shown" in shown.get("/plan", item=ODD, **{"in": measure}).text


@pytest.mark.parametrize(
    ("parameters", "names"),
    [
        ("q=TEA+gre", ["Green"]),
        ("q=onerror", [ODD]),
        ("supplier=Pots", ["Mug", ODD]),
        ("status=stopped", []),
        ("adjusted=yes", []),
        ("by=item&sort=name&page=9", [ODD, "Black", "Green", "Mug"]),
        (f"by=item&sort={APRIL}", [ODD, "Mug", "Black", "Green"]),
        ("item=Mug&q=bath", ["Bath"]),
        ("by=nonsense&sort=nonsense&in=nonsense", ["Tea", "Cups"]),
    ],
)
def test_the_list_is_searched_filtered_and_sorted(shown, parameters, names):
    assert list(rows(shown, f"/plan?{parameters}")) == names


def test_an_item_has_the_best_class_of_its_locations(shown):
    classes = dict(query(shown.home, "SELECT item, min(abc_class) FROM abc_classes GROUP BY item"))
    assert {item: letter for letter in "ABC" for item in rows(shown, f"/plan?abc_class={letter}")} == classes


def test_a_search_finds_locations_and_groups(shown):
    page = shown.get("/plan", q="or").text
    assert all(
        f'href="/plan?{found}"' in page for found in ("location=York", "group.brand=Borden", "group.region=North")
    )


def test_a_sum_that_a_filter_cuts_cannot_be_edited(shown):
    page = shown.get("/plan?q=green&by=line").text
    tea = Grid(page, "list").rows["Tea"]
    assert tea["values"] == about(planned(shown.home, "item = 'Green'"))
    assert tea["scope"] is None and Grid(page, "own").rows["Plan"]["scope"] is None


def test_an_unknown_scope_says_so(shown):
    assert "This is not in the plan" in shown.get("/plan", line="Nothing").text
    assert "not grouped by" in shown.get("/plan?group.colour=red", 404).text


def test_an_unsaved_launch_joins_its_line_and_its_groups(shown):
    launch = {"kind": "launch", "item": "White", "line": "Tea", "like": "Green", "start": APRIL}
    sheet = shown.post("/plan?group.region=North&by=item", {"edits": [launch]})["sheet"]
    items = Grid(sheet, "list").rows
    assert next(iter(items)) == "White"
    assert not items["White"]["values"][0] and items["White"]["values"][1] > 0
    total = sum(each["values"][1] for each in items.values())
    assert Grid(sheet, "own").rows["Plan"]["values"][1] == pytest.approx(total, abs=0.05)


def test_edits_that_do_not_fit_are_named_and_the_others_still_show(shown):
    edits = [
        cell("2023-02-01", item="Mug", set=1),
        cell(line="Tea", set=900),
        cell(item="Nothing", set=1),
        cell(item="Green", set=5000),
        cell(APRIL, line="Tea", set=70),
    ]
    reply = shown.post("/plan", {"edits": edits})
    assert list(reply["faults"]) == ["0", "2", "3"] and "now starts with Mar 2023" in reply["faults"]["0"]
    assert Grid(reply["sheet"], "list").rows["Tea"]["values"][:2] == [900, 70]


@pytest.mark.parametrize("edits", ["all", [3], [cell(set=-1)], [cell(set="many")], [cell(set=1, percent=1)], []])
def test_bad_edits_save_nothing(shown, edits):
    assert shown.post("/plan/save", {"edits": edits, "reason": "why", "seen": "0.0"}, 400)["error"]
    assert "No change has been saved" in shown.get("/plan/changes").text


def test_the_workbook_has_the_plan(shown):
    sheet = openpyxl.load_workbook(io.BytesIO(shown.get("/plan/workbook").content))["Lines"]
    titles, *lines = sheet.values
    assert lines[-1][titles.index("Horizon total")] == pytest.approx(sum(planned(shown.home)))


def test_only_planners_edit_and_a_repeated_save_counts_once(shops_copy):
    with served(shops_copy, needs_sign_in=True, publishes=False) as app:
        ann, bob = app.signed_in("Ann", "planner"), app.signed_in("Bob", "buyer")
        more, before = cell(line="Tea", percent=10), planned(app.home, "line = 'Tea'")
        assert rows(bob, "/plan")["Tea"]["scope"] is None and 'data-opens="launch"' not in bob.get("/plan").text
        bob.post("/plan", {"edits": [more]}, 403)
        save(bob, more, status=403)
        undo = save(ann, more, key="once")["undo"]
        save(ann, more, key="once")
        assert rows(bob, "/plan")["Tea"]["values"] == about([1.1 * before[0], *before[1:]])
        assert list(rows(bob, "/plan?adjusted=yes")) == ["Green", "Black"]
        listed = bob.get("/plan/changes", q="ann fair").text
        assert listed.count("<li data-row>") == 1 and 'data-opens="undo"' not in listed
        assert "No change has been saved" in bob.get("/plan/changes", line="Cups").text
        bob.post(undo["path"], undo["body"], 403)
        ann.post(undo["path"], undo["body"])
        assert "already undone, by Ann" in ann.post(undo["path"], undo["body"], 409)["error"]
        assert rows(bob, "/plan")["Tea"]["values"] == about(before)


def test_a_change_from_the_command_line_conflicts_with_a_page_that_lacked_it(shops_copy):
    def seen(app):
        return app.get("/plan").text.split('data-seen="')[1].split('"')[0]

    with served(shops_copy, publishes=False) as app:
        early = seen(app)
        shelfcast(app.home, "adjust", "--item", "Mug", "--period", "2023-03", "--set", "333", "--reason", "tender")
        app.site.publications.catch_up()
        assert "tender" in save(app, cell(line="Cups", set=700), seen=early, status=409)["error"]
        save(app, cell(line="Cups", set=700), seen=seen(app))
