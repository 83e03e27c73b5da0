import re

import pytest

from shelfcast.app.wording import for_planners
from tests.app.messages import messages

TERMINAL_WORDS = re.compile(
    r"(?<![\w-])--[a-z]|`|\bshelfcast\b|\[[a-z_.]+\]|\.(?:toml|duckdb|sqlite)\b|pip install|inbox/"
    r"|\b[a-z]{2,}_[a-z_]+\b.*[a-z]\.$"
)


def test_no_message_reaches_the_app_with_a_command_a_flag_or_a_stored_name():
    found = list(messages())
    assert sum(bool(TERMINAL_WORDS.search(text)) for _, text in found) > 150
    assert [(path, shown) for path, text in found if TERMINAL_WORDS.search(shown := for_planners(text))] == []


def test_a_flag_that_the_app_has_no_word_for_stays_and_so_fails_that_test():
    assert TERMINAL_WORDS.search(for_planners("It is too wide. Give --narrow."))


def test_no_message_loses_its_cause():
    """A first sentence that is no advice keeps its opening words."""
    for path, text in messages():
        if opening := re.match(r"(?:It|Its|There|The|No|Nothing|These|X) [a-z]+ (?!warehouse)[a-z]+ ", text):
            assert for_planners(text).startswith(opening[0]) or "published" in text or "warehouse" in text, path


def test_wording_twice_changes_nothing_more():
    assert [text for _, text in messages() if for_planners(once := for_planners(text)) != once] == []


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Runs out on 2026-01-13, before 2026-02-01.", "Runs out on 13 Jan 2026, before 1 Feb 2026."),
        ("The last complete month of sales, 2025-11-01, ended.", "The last complete month of sales, Nov 2025, ended."),
        ("The month of 2025-11-01 sold 5.", "Nov 2025 sold 5."),
        (
            "All items form the line 'All items'; --item-list can give lines.",
            "All items form the line 'All items'. If a column names the lines, choose it as “Column for line”.",
        ),
        ("It last sold in the month of 2025-11-01.", "It last sold in Nov 2025."),
        (
            "There is no forecast yet. Make one with `shelfcast run`.",
            "There is no forecast yet. Make one on the Data screen.",
        ),
        (
            "There is no load 7. `shelfcast status` lists the loads.",
            "There is no load 7. The Data screen lists the loads.",
        ),
        ("If it has ended, give it a `stop` in the item file.", "If it has ended, mark it as stopped."),
        ("Give --date-order dmy or --date-order mdy.", "Use “Date order: day first” or “Date order: month first”."),
        ("Name the decimal mark with --decimal . or --decimal ,", "Name the decimal mark with “Decimal mark”."),
        (
            "Choose with --map stock.on_hand='Qty 2026-01-01' or --map stock.on_hand=on_hand.",
            "Choose “Column for on hand: Qty 2026-01-01” or “Column for on hand: on_hand”.",
        ),
        ("Shorten the 90 in --lead-time (or lead_time under [stock]).", "Shorten the 90 in the lead time in Settings."),
        ("To leave them out, give --drop Status=Void.", "To leave them out, use “Drop rows: Status=Void”."),
        (
            "May is empty. If it is not in yet, give --as-of X.",
            "May is empty. If it is not in yet, ask your administrator.",
        ),
        ("They differ. Export them alike, or use another --home.", "They differ. Export them alike."),
        (
            "It lacks 3 items. Give --home X for a new one, --replaces all to drop them, or --overlap add.",
            "It lacks 3 items. Use “Replaces: all” to drop them, or “Overlap: add”.",
        ),
        ("--first-period takes a date, not 'x'.", "“First period” takes a date, not 'x'."),
        (
            "/srv/our data/journal.sqlite cannot be used: disk I/O error. Check its permissions. "
            "If it is damaged, move it away.",
            "Shelfcast's storage cannot be used: disk I/O error. Ask your administrator.",
        ),
        ("In /srv/home/shelfcast.toml, x is not a setting.", "In the settings file, x is not a setting."),
        ("/srv/home/uploads/1/sales.csv: it is empty.", "sales.csv: it is empty."),
    ],
)
def test_a_message_in_the_apps_words(written, shown):
    assert for_planners(written) == shown


@pytest.mark.parametrize(
    "text",
    [
        "No stock is known for item '--stock', location '2026-01-01'. Check the spelling.",
        "Check item \"Joe's `shelfcast run` --home\", or the items' lines.",
        "Did you mean '/srv/a/on_hand'? Its line is '\ue0000\ue001'.",
        "sales_2026-01-01.csv and 2026-01-01.csv differ, and so do 1/2/2026 and 2026-13-45.",
        "Periods need a year, as in 2024-01-31, 2024-01 or 2024-W05.",
        "1 row cannot be read.\n  row 3: it has no item  [--stock,2026-01-01,on_hand]",
    ],
)
def test_users_text_stays_as_it_is(text):
    assert for_planners(text) == text


def test_names_without_quotes_stay_when_they_are_given():
    text = "At 2 locations: --stock, 2026-01-01. Runs out on 2026-01-13. Chase on_order."
    shown = "At 2 locations: --stock, 2026-01-01. Runs out on 13 Jan 2026. Chase on_order."
    assert for_planners(text, ["--stock", "2026-01-01", "on_order", "out", None]) == shown
