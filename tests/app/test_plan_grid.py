"""The Plan screen in a browser: the grid, the dialogs and the dock, checked against the warehouse."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.app.plan_shops import APRIL, MARCH, ODD, planned, shop_sales
from tests.app.served import served
from tests.homes import MONTHS, query, saved, shelfcast

expect = pytest.importorskip("playwright.sync_api").expect

_CLIPBOARD = """([kind, text]) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  document.activeElement.dispatchEvent(new ClipboardEvent(kind, { clipboardData, bubbles: true, cancelable: true }));
  return clipboardData.getData("text/plain");
}"""
_READINGS = """async (blocks) => {
  const { readingsOf } = await import("/static/numbers.js");
  return blocks.map((texts) => {
    try {
      return readingsOf(texts).map((reading) => reading.map(({ size }) => size));
    } catch (error) { return error.name; }
  });
}"""


@pytest.fixture
def shop(shops_copy):
    with served(shops_copy, publishes=False) as app:
        yield app


def cells(page, name, grid="list"):
    return page.locator(f"#{grid} tbody tr", has_text=name).locator("td:not(.past, .change, .total)")


def settled(page):
    expect(page.locator("#sheet[aria-busy], main[aria-busy], [data-later]")).to_have_count(0)
    return page


def values(page, name, grid="list"):
    return cells(settled(page), name, grid).evaluate_all("cells => cells.map((cell) => Number(cell.dataset.value))")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def paste(page, text):
    page.evaluate(_CLIPBOARD, ["paste", text])


def save(page, reason):
    page.get_by_label("Reason").fill(reason)
    page.get_by_role("button", name="Save", exact=True).click()


def run(home, *files):
    """In a thread, since Playwright has this one's event loop."""
    with ThreadPoolExecutor() as threads:
        threads.submit(shelfcast, home, "run", *files).result()


def about(numbers):
    return pytest.approx(numbers, abs=0.011)


def test_a_planner_types_pastes_saves_and_undoes(shop, visit):
    page = visit(shop, "/plan?by=item")
    green, black, mug = (planned(shop.home, f"item = '{item}'") for item in ("Green", "Black", "Mug"))
    expect(page.locator("#list tbody th").last).to_contain_text(ODD)

    cells(page, "Green").first.click()
    page.keyboard.type("2000\n")
    press(page, "Shift+End")
    page.keyboard.type("+10%\n")
    assert values(page, "Green") == about([2000, *green[1:]])
    assert values(page, "Black") == about([1.1 * each for each in black])
    press(page, "Control+z")
    assert values(page, "Black") == about(black)

    press(page, "Home", "ArrowRight", "ArrowRight", "F2", "9", "Escape")
    paste(page, "1.100,5\t1.200\r\n\t450\r\n")
    paste(page, "1\t2\t3")
    expect(page.locator(".toast.bad")).to_contain_text("Nothing was pasted")
    assert values(page, "Black") == about([black[0], 1100.5, 1200])
    assert values(page, "Mug") == about([*mug[:2], 450])
    press(page, "Delete")
    page.keyboard.type("1,300\n")
    page.get_by_role("button", name="Thousands: 1300").click()
    expect(cells(page, "Black").nth(1)).to_have_text("1,300")

    cells(page, "Black").nth(1).drag_to(cells(page, "Black").nth(2))
    assert page.evaluate(_CLIPBOARD, ["copy", ""]) == "1300\t1200"
    press(page, "Control+End", "Home")
    assert page.evaluate(_CLIPBOARD, ["copy", ""]) == f"'{ODD}"
    press(page, "Tab")
    assert page.evaluate("document.activeElement.closest('[role=grid]')") is None

    page.get_by_role("link", name="Line", exact=True).click()
    page.locator("#list").get_by_role("link", name="Tea").click()
    page.reload()
    tea = [2000 + black[0], green[1] + 1300, green[2] + 1200]
    expect(page.locator("#list .typed")).to_have_count(3)
    assert values(page, "Plan", "own") == about(tea)
    assert "With unsaved changes" in page.locator("[data-chart]").get_attribute("data-chart")
    shown = {name: page.locator(f"[data-figure={name}]").get_attribute("title") for name in ("revenue", "orders")}
    page.locator("#effect summary").click()
    expect(page.locator("#effect").get_by_role("link", name="Leaf Ltd")).to_be_visible()

    save(page, "spring <b>fair</b>")
    expect(page.locator(".toast")).to_contain_text("Saved 4 changes")
    expect(page.locator("#list .adjusted").first).to_have_text("2,000")
    expect(page.locator("#dock")).to_be_hidden()
    run(shop.home)
    assert planned(shop.home, "line = 'Tea'") == about(tea)
    assert shown["revenue"].endswith(f" to {sum(planned(shop.home, column='revenue')):,.0f}")
    assert shown["orders"].endswith(f" to {query(shop.home, 'SELECT sum(value) FROM orders')[0][0]:,.0f}")

    page.get_by_role("link", name="Changes").click()
    expect(page.locator("#changes h2")).to_contain_text("spring <b>fair</b>")
    page.locator("#changes").get_by_role("button", name="Undo").click()
    page.get_by_role("button", name="Undo the change").click()
    expect(page.locator("#changes .tag")).to_have_text("Undone")
    page.go_back()
    expect(page.locator("#list .adjusted")).to_have_count(0)
    assert values(page, "Green") == about(green)


def test_dialogs_add_edits_that_outlive_a_new_run(shop, visit, tmp_path):
    page = visit(shop, "/plan?line=Tea&open=launch")
    dialog = page.locator("dialog[open]")
    dialog.get_by_label("New item").fill("White")
    dialog.get_by_label("First day").fill("2023-05-01")
    dialog.get_by_label("Existing item").fill("Grey")
    dialog.get_by_role("button", name="Add the launch").click()
    expect(dialog.get_by_role("alert")).to_contain_text("No item is named 'Grey'")
    dialog.get_by_label("Existing item").fill("Green")
    dialog.get_by_role("button", name="Add the launch").click()
    expect(page.locator("#list tbody th").first).to_contain_text("White")

    page.get_by_role("button", name="Stop", exact=True).click()
    dialog.get_by_label("Item").fill("Black")
    dialog.get_by_label("First day").fill("2023-05-01")
    dialog.get_by_role("button", name="Add the stop").click()
    expect(cells(page, "Black").last).to_have_text("0")

    page.get_by_role("button", name="Promotion", exact=True).click()
    dialog.get_by_label("Item").fill("Green")
    dialog.get_by_label("First day").fill("2023-04-01")
    dialog.get_by_label("Last day").fill("2023-04-30")
    dialog.get_by_label("Kind").select_option("Price")
    dialog.locator("[name=value]").fill("3,5")
    dialog.get_by_role("button", name="Add the promotion").click()
    expect(dialog).to_have_count(0)

    page.get_by_role("button", name="Change by %").click()
    dialog.get_by_role("textbox").fill("-20")
    dialog.locator("[name=end]").select_option(MARCH)
    dialog.get_by_role("button", name="Change the plan").click()
    expect(page.locator("#unsaved-count")).to_have_text("4 unsaved changes")
    assert values(page, "Plan", "own")[0] == about(0.8 * planned(shop.home, "line = 'Tea'")[0])

    green, black = values(page, "Green"), values(page, "Black")
    page.locator("#q").fill("green")
    expect(page.locator("#list tbody tr")).to_have_count(1)
    page.get_by_role("button", name="Change by %").click()
    dialog.get_by_role("textbox").fill("100")
    dialog.locator("[name=start]").select_option(APRIL)
    dialog.get_by_role("button", name="Change the plan").click()
    expect(dialog).to_have_count(0)
    page.get_by_role("link", name="Clear the filters").click()
    expect(page.locator("#list tbody tr")).to_have_count(3)
    assert values(page, "Green") == pytest.approx([green[0], 2 * green[1], 2 * green[2]], abs=0.02)
    assert values(page, "Black") == black

    cells(page, "Black").nth(1).click()
    page.keyboard.type("77")
    run(shop.home, saved(shop_sales(MONTHS[14:15]), tmp_path / "march.csv"))
    expect(page.locator("#effect .faults")).to_contain_text("now starts with Apr 2023")
    page.keyboard.type("7\n")
    expect(cells(page, "Black").first).to_have_text("777")
    save(settled(page), "new range")
    expect(page.locator("#dock-refusal")).to_contain_text("Remove or correct")
    page.locator("#effect .faults").get_by_role("button").click()
    expect(page.locator("#effect .faults")).to_have_count(0)
    save(page, "new range")
    expect(page.locator("#dock")).to_be_hidden()

    run(shop.home)
    assert planned(shop.home, "item = 'Black'") == about([777, 0, 0])
    assert planned(shop.home, "item = 'White'")[1] > 1000
    units, revenue = (planned(shop.home, "item = 'Green'", column)[0] for column in ("units", "revenue"))
    assert revenue / units == pytest.approx(3.5)


def test_a_conflict_is_the_planners_choice_and_a_lost_reply_saves_once(shop, visit):
    phone = visit(shop, "/plan?line=Cups", viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True)
    desk = visit(shop, "/plan?line=Cups")
    cells(phone, "Mug").first.tap()
    phone.keyboard.type("500\n")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390
    cells(desk, "Mug").first.click()
    desk.keyboard.type("600\n")
    desk.get_by_role("button", name="Discard").click()
    desk.locator(".toast").get_by_role("button", name="Undo").click()
    save(desk, "a tender")
    expect(desk.locator("#dock")).to_be_hidden()
    save(phone, "a fair")
    expect(phone.locator("#conflict")).to_contain_text("set to 600 (a tender)")
    phone.get_by_role("button", name="Save mine anyway").click()
    expect(cells(desk, "Mug").first).to_have_text("500")

    cells(desk, "Mug").first.click()
    desk.keyboard.type("+10%\n")
    desk.route("**/plan/save", lambda route: (route.fetch(), route.abort()))
    save(desk, "more")
    expect(desk.locator("#dock-refusal")).to_contain_text("not known whether this was saved")
    desk.unroute("**/plan/save")
    desk.reload()
    expect(desk.locator(".toast")).to_contain_text("Saved 1 change")
    assert values(desk, "Mug")[0] == 550


def test_an_open_cell_stays_in_its_row_when_a_colleague_changes_the_order(shop, visit):
    page = visit(shop, "/plan?by=item")
    cells(page, "Green").first.click()
    page.keyboard.type("1500\n")
    cells(settled(page), "Black").first.click()
    page.keyboard.type("12")
    edits = [{"kind": "adjustment", "line": "Cups", "item": "Mug", "period": MARCH, "set": 99_000}]
    seen = shop.post("/plan", {"edits": edits})["seen"]
    with page.expect_response("**/plan/orders*"):
        shop.post("/plan/save", {"edits": edits, "reason": "Fair", "seen": seen})
    expect(page.locator("#status")).to_contain_text("Newer figures")
    expect(cells(settled(page), "Black").first.locator("input")).to_be_focused()
    page.keyboard.type("3\n")
    expect(page.locator("#list tbody tr").first).to_contain_text("Mug")
    assert values(page, "Black")[0] == 123


def test_numbers_are_read_right_asked_about_or_refused(shop, visit):
    cases = [
        (["12", "12.5", ".5"], [[12, 12.5, 0.5]]),
        (["12,5", "1.200"], [[12.5, 1200]]),
        (["1,234.5", "1,200"], [[1234.5, 1200]]),
        (["1,234,567"], [[1234567]]),
        (["1\N{NARROW NO-BREAK SPACE}234,50", "1'000"], [[1234.5, 1000]]),
        (["0,125"], [[0.125]]),
        (["1234.567"], [[1234.567]]),
        (["1,200", "7"], [[1200, 7], [1.2, 7]]),
        *((texts, "Unusable") for texts in (["1.5", "2,5"], ["1,23,456"], ["12 34"], ["1e3"], ["#N/A"], ["%"], ["."])),
    ]
    assert visit(shop, "/plan/changes").evaluate(_READINGS, [texts for texts, _ in cases]) == [
        read for _, read in cases
    ]
