"""A company's order lines, and a home that pulls them without forecasting."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import tomlkit

from shelfcast.sources.pulling.pulls import pull_sources
from shelfcast.sources.session import writing_session
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.sales import replay_loads

SALES = "SELECT shipped AS date, sku AS item, qty AS quantity FROM sold WHERE shipped >= :since"
ITEMS = ["007", "Käse", "抹茶", "Mug", "Tea"]
FIRST, LAST = date(2024, 1, 1), date(2024, 4, 30)


def lines(first=FIRST, last=LAST):
    """Two a day for each item."""
    days = [first + timedelta(day) for day in range((last - first).days + 1)]
    sold = iter(np.random.default_rng(first.toordinal()).integers(1, 9, len(days) * len(ITEMS) * 2).tolist())
    return [(day, item, next(sold)) for day in days for item in ITEMS * 2]


def add_lines(database, rows):
    utf8 = " CHARACTER SET utf8mb4" * database.url.startswith("mariadb")
    database.execute(f"CREATE TABLE IF NOT EXISTS sold (shipped DATE, sku VARCHAR(20){utf8}, qty DECIMAL(12, 3))")
    values = [{"day": str(day), "item": item, "quantity": quantity} for day, item, quantity in rows]
    database.execute("INSERT INTO sold VALUES (:day, :item, :quantity)", values)


def summed(rows):
    sums = Counter()
    for day, item, quantity in rows:
        sums[str(day), item] += float(quantity)
    return dict(sums)


def in_database(database):
    return summed(database.execute("SELECT * FROM sold"))


class Told(Listener):
    def __init__(self):
        self.lines = []

    def say(self, text):
        self.lines.append(text)

    note = say

    def warn(self, text):
        self.say(f"Warning: {text}")


class PullingHome:
    def __init__(self, path, settings=None, **sources):
        self.home, self.settings = Home(path), {"inbox": {"settle_seconds": 0}, **(settings or {})}
        self.home.create()
        self.use(**sources)

    def use(self, **sources):
        self.home.settings_file.write_text(tomlkit.dumps(self.settings | {"sources": sources}), encoding="utf-8")

    def session(self):
        self._told = Told()
        return writing_session(self.home, self._told)

    @property
    def told(self):
        return "\n".join(self._told.lines)

    def pull(self, *accepted):
        """Gives whether anything was new."""
        with self.session() as session:
            intake = pull_sources(session, {}, accepted)
        assert not intake.reasons
        return intake.is_new

    def refusal(self):
        """Of a pull that must store nothing."""
        before = self.loads()
        with self.session() as session:
            intake = pull_sources(session, {})
        assert intake.reasons
        assert self.loads() == before
        return "\n".join(intake.reasons)

    def rows(self, sql):
        with writing_session(self.home, Listener()) as session:
            return session.store.rows(sql)

    def loads(self):
        return self.rows(
            "SELECT load, withdrawn_at FROM stored.loads UNION SELECT load, withdrawn_at FROM stored.planner_loads "
            "ORDER BY 1"
        )

    def sales(self):
        with writing_session(self.home, Listener()) as session:
            rows = replay_loads(session.store, session.inputs.loads, {}).rows
        return summed(rows.select("date", "item", "quantity").rows())

    def seen(self, source, *columns):
        with writing_session(self.home, Listener()) as session:
            rows = session.inputs.sources(session.inputs.calendar.last).get(source)
        return [] if rows is None else sorted(rows.select(columns).rows(), key=str)
