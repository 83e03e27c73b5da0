"""What every screen shares, in a browser: a second press, a lost connection, and a sign-in that ends."""

import pytest

from shelfcast.app import accounts, records
from shelfcast.app.roles import Role
from tests.app.served import PASSWORD, served

expect = pytest.importorskip("playwright.sync_api").expect

# However slow the machine is, the page finds that the two presses came at the same moment.
_AT_ONCE = "Object.defineProperty(Event.prototype, 'timeStamp', { value: 1000 })"


@pytest.fixture
def shop(shops_copy):
    with served(shops_copy, publishes=False) as app:
        yield app


def changes(app):
    return [(each.author, each.message.split()[0]) for each in records.activity(app.site.home, 10)]


def test_a_second_press_does_not_meet_the_button_that_the_first_brought_up(shop, visit):
    page = visit(shop, "/alerts")
    page.evaluate(_AT_ONCE)
    rows, busy = page.locator("[data-row]"), page.locator("[aria-busy]")
    count = rows.count()
    page.locator("[data-press=d]").first.press("Enter")
    expect(rows).to_have_count(count - 1)
    expect(page.locator("[data-press=d]").first).to_be_focused()
    page.keyboard.press("Enter")
    expect(busy).to_have_count(0)

    page.locator("[data-press=d]").first.click()
    expect(rows).to_have_count(count - 2)
    page.locator("[data-press=d]").first.hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    expect(busy).to_have_count(0)

    page.get_by_role("link", name="Order now").first.press("Enter")
    expect(page.get_by_role("dialog")).to_be_visible()
    page.keyboard.press("Enter")
    expect(busy).to_have_count(0)
    assert [verb for _, verb in changes(shop)] == ["Dismissed"] * 2


def test_a_page_outlasts_a_lost_connection_and_catches_up(shop, visit):
    page = visit(shop, "/alerts")
    page.context.set_offline(True)
    page.fill("#q", "no such thing")
    expect(page.locator("#status")).to_contain_text("No connection")
    expect(page.locator("#q")).to_have_value("no such thing")
    page.context.set_offline(False)
    expect(page.get_by_text("No alert matches")).to_be_visible()


def test_a_change_whose_reply_is_lost_says_so_and_is_made_once(shop, visit):
    page = visit(shop, "/alerts")
    page.route("**/alerts/dismiss", lambda route: (route.fetch(), route.abort()))
    page.get_by_role("button", name="Until…").first.click()
    page.get_by_label("Reason").fill("Known")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("could not be confirmed")
    page.unroute("**/alerts/dismiss")
    page.keyboard.press("Enter")
    expect(page.locator(".toast")).to_contain_text("Dismissed the alert")
    assert len(changes(shop)) == 1


def test_a_reload_does_not_let_a_draft_overwrite_a_colleague_unannounced(shop, visit):
    mine, theirs = visit(shop, "/data/settings"), visit(shop, "/data/settings")
    mine.locator("#horizon").fill("5")
    theirs.locator("#horizon").fill("7")
    theirs.get_by_role("button", name="Save only").click()
    expect(theirs.locator(".toast")).to_contain_text("from 3 to 7")
    for reply, words in ((".refusal", "from 3 to 7"), (".toast", "from 7 to 5")):
        mine.reload()
        expect(mine.locator("#horizon")).to_have_value("5")
        mine.get_by_role("button", name="Save only").click()
        expect(mine.locator(reply)).to_contain_text(words)


def test_a_sign_in_that_ends_is_renewed_over_what_was_typed(shops_copy, cheap_passwords, visit):
    with served(shops_copy, needs_sign_in=True, publishes=False) as app:
        accounts.add_user(app.site.home, "Ann", Role.PLANNER, PASSWORD)
        page = visit(app, "/alerts")
        page.get_by_label("Name").fill("Ann")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Until…").first.click()
        page.get_by_label("Reason").fill("Known")
        accounts.change_user(app.site.home, "Ann", None, "another long one")
        page.keyboard.press("Enter")
        expect(page.get_by_label("Password")).to_be_focused()
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.locator("#sign-in")).to_contain_text("do not match")
        page.get_by_label("Password").fill("another long one")
        page.keyboard.press("Enter")
        expect(page.locator(".toast")).to_contain_text("Dismissed the alert")
        assert changes(app) == [("Ann", "Dismissed")]
        page.goto("/alerts/dismissed")
        expect(page.locator(".decision")).to_contain_text("Known")
