"""A report in Chromium."""

import shutil

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
IN_A_BROWSER = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="no Chromium is on the PATH")]


def column(page, name, table="item-table"):
    position = page.locator(f"#{table} [data-sort={name}]").evaluate("head => head.cellIndex + 1")
    return page.locator(f"#{table} td:nth-child({position}){' .link' * (name == 'name')}").all_inner_texts()


def by_period(page):
    """The panel's table, by column."""
    rows = page.locator("#item-periods tr").evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.textContent))")
    return {title: cells for title, *cells in zip(*rows, strict=True)}


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-") or 0)
