"""Rewrites `docs/pictures/` by following the guide on the demo: `python docs/make_pictures.py`. It needs Chromium."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

PICTURES = Path(__file__).parent / "pictures"
WIDTH = 1280


@contextmanager
def serving(command, home):
    """Gives the server's address."""
    arguments = [sys.executable, "-m", "shelfcast.cli", command, "--home", home, "--port", "0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


def picture(page, name, height):
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.wait_for_timeout(1500)  # charts are drawn after the page has loaded
    page.screenshot(path=PICTURES / f"{name}.png")


def of_the_app(page, home):
    page.goto("/")
    page.get_by_role("button", name="Try the demo").click()
    page.get_by_role("heading", name="Today").wait_for()
    for close in page.locator(".toast").get_by_label("Close").all():
        close.click()
    picture(page, "today", 870)

    page.goto("/alerts")
    page.get_by_text("Wood pellets 15 kg").first.click()
    picture(page, "alerts", 730)

    page.goto("/plan?line=Heating")
    page.locator("#list tbody tr", has_text="Wood pellets").locator("td:not(.past)").first.click()
    page.keyboard.press("Shift+ArrowRight")
    page.keyboard.type("+20%\n")
    page.get_by_label("Reason").fill("Cold winter forecast")
    expect(page.locator("#sheet[aria-busy], [data-later]")).to_have_count(0)
    picture(page, "plan", 1070)
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#status")).to_contain_text("Updating")
    expect(page.locator("#status")).to_be_empty()

    page.goto("/orders?supplier=Northern+Heat")
    page.get_by_text("Needs").last.click()
    picture(page, "orders", 670)

    page.goto("/data")
    page.set_input_files("#files", home / "examples" / "sales.csv")
    expect(page.get_by_role("button", name="Load and run")).to_be_enabled()
    picture(page, "reading", 860)


def of_the_lineage(page):
    page.goto("/asset-groups")
    groups = page.locator("foreignObject:has(:text-matches('^[a-z]+$'))")
    expect(groups).to_have_count(12)
    page.wait_for_timeout(2000)
    boxes = [each.bounding_box() for each in groups.all()]
    left, top = (min(box[side] for box in boxes) - 12 for side in "xy")
    right, bottom = (
        max(box[side] + box[size] for box in boxes) + 12 for side, size in (("x", "width"), ("y", "height"))
    )
    page.screenshot(
        path=PICTURES / "lineage.png", clip={"x": left, "y": top, "width": right - left, "height": bottom - top}
    )


def main():
    expect.set_options(timeout=300_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        browser, home = driver.chromium.launch(executable_path=shutil.which("chromium")), Path(folder)
        with serving("app", home) as url:
            page = browser.new_page(base_url=url)
            page.set_default_timeout(300_000)
            of_the_app(page, home)
        with serving("ui", home) as url:
            page = browser.new_page(base_url=url, viewport={"width": 2000, "height": 900}, device_scale_factor=1.5)
            page.route(lambda address: not address.startswith(url), lambda route: route.abort())
            of_the_lineage(page)


if __name__ == "__main__":
    main()
