"""The usual settings. Only these are shown, since others in the file may hold addresses and secrets."""

import threading
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, time
from functools import reduce
from typing import Any, NamedTuple

from shelfcast.actions.forecasting import Run
from shelfcast.app import records
from shelfcast.app.roles import MANAGE
from shelfcast.app.routes import change, page
from shelfcast.app.screens.data.choices import GRAIN_WORDS
from shelfcast.app.screens.data.runs import RUNNING, queue
from shelfcast.app.screens.data.state import glance, held_sales
from shelfcast.app.visit import Done, View, Visit
from shelfcast.config import Config, Values, merged, read_config
from shelfcast.config_file import save_settings
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.pipeline.supply.terms import DEFAULT_SERVICE_LEVEL, periods_to_cover
from shelfcast.sources.inputs import Inputs
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.publishing import stamp_of

_CHANGED = "Changed the settings"
_saving = threading.Lock()


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _number(text: str) -> float:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise ValueError(f"give a plain number, such as 12, not {quoted(text)}.") from None


def _share(text: str) -> float:
    try:
        percent = float(text.removesuffix("%"))
    except ValueError:
        percent = 0
    if not (1 if "%" not in text else 0.001) <= percent <= 1000:  # a bare 0.25 was hardly meant as 0.25%
        raise ValueError(f"give a percentage of at most 1000, such as 25%, not {quoted(text)}.")
    return percent / 100


class Setting(NamedTuple):
    section: str
    label: str
    path: tuple[str, ...]
    hint: str
    words: Mapping[str, str] = {}
    """If there are only a few values."""
    parse: Callable[[str], Any] = str
    is_share: bool = False

    def value_in(self, config: Config) -> Any:
        return reduce(getattr, self.path, config)

    def text_in(self, config: Config) -> str:
        if (value := self.value_in(config)) is None:
            return ""
        if isinstance(value, float):
            return f"{value * 100:.10g}%" if self.is_share else f"{value:.15g}"
        return (
            ", ".join(value)
            if isinstance(value, tuple)
            else f"{value:%H:%M}"
            if isinstance(value, time)
            else str(value)
        )

    def nested(self, value: object) -> Values:
        return reduce(lambda inner, name: {name: inner}, reversed(self.path[:-1]), {self.path[-1]: value})


_LIST = (
    Setting(
        "Forecast", "Grain", ("grain",), "The period to forecast by. Sales can be added up, not split.", GRAIN_WORDS
    ),
    Setting("Forecast", "Horizon", ("horizon",), "How many periods ahead to plan.", parse=_number),
    Setting(
        "Forecast", "Holidays", ("holidays",), "Whose public holidays to learn from, such as DE, US-CA.", parse=_names
    ),
    Setting(
        "Forecast",
        "Groupings",
        ("groups",),
        "What to add up by, such as supplier, or brand+region from a file of groups.",
        parse=_names,
    ),
    Setting("Orders", "Lead time", ("stock", "lead_time"), "Such as 10d or 3w, for items and suppliers with none."),
    Setting("Orders", "Review period", ("stock", "review_period"), "The time between orders, such as 1w."),
    Setting(
        "Orders",
        "Service level",
        ("stock", "service_level"),
        "The chance of not running out, such as 95%. Or type “costs”, for the level that costs least.",
        is_share=True,
    ),
    Setting(
        "Orders",
        "Demand that finds no stock",
        ("stock", "unmet"),
        "Whether customers go elsewhere.",
        {"lost": "Is lost", "waits": "Waits for a delivery"},
    ),
    Setting("Orders", "Budget", ("stock", "budget"), "The most that one run's orders may cost.", parse=_number),
    Setting(
        "Orders",
        "Holding rate",
        ("costs", "holding_rate"),
        "A year's cost of holding an item, as a percentage of its cost.",
        parse=_share,
        is_share=True,
    ),
    Setting(
        "Nightly run", "Time", ("schedule", "time"), "Such as 02:00, if your administrator has set up nightly runs."
    ),
    Setting("Nightly run", "Time zone", ("schedule", "timezone"), "Such as Europe/Paris."),
)
SETTINGS = {setting.path[-1]: setting for setting in _LIST}


def settings(visit: Visit) -> View:
    seen, config, held = _stamp(visit.home), read_config(visit.home), held_sales(visit)
    values = {name: setting.text_in(config) for name, setting in SETTINGS.items()}
    context = {"SETTINGS": SETTINGS, "texts": values, "seen": seen, "has_sales": bool(held.loads)}
    return View("data_settings.html", context | {"defaults": _defaults(held.calendar.grain if held.calendar else None)})


def save(visit: Visit) -> Done:
    home, held = visit.home, held_sales(visit)
    grain = held.calendar.grain if held.calendar else None
    with _saving:
        before = read_config(home)
        if visit.text("seen") != _stamp(home):
            raise Conflict(f"{_last_change(home)} Reload the page to see them. What you typed is kept.")
        typed = {name: visit.text(name) or "" for name in SETTINGS if name in visit.given}
        new = {
            name: _checked(home, name, text) for name, text in typed.items() if text != SETTINGS[name].text_in(before)
        }
        new = {name: value for name, value in new.items() if value != SETTINGS[name].value_in(before)}
        given = {name: value for name, value in new.items() if value is not None}
        if grain and new.keys() & {"lead_time", "review_period"}:
            wanted = read_config(home, _together(given))
            periods_to_cover(wanted.for_results, wanted.grain or grain)
        if given.get("groups") and held.loads:
            _require_groupings(visit, read_config(home, _together(given)))
        if new:
            save_settings(home, _together(new), grain)
        after = read_config(home)
    told = [f"{SETTINGS[name].label} from {_shown(name, before)} to {_shown(name, after)}" for name in new]
    message = f"{_CHANGED}: {'; '.join(told)}." if told else "No setting was changed."
    if visit.text("then") == "run" and held.loads:
        job = queue(visit, RUNNING, Run(pulls=False, author=visit.person.name))
        return Done(message, f"/data/runs/{job.id}")
    return Done(message)


def _require_groupings(visit: Visit, config: Config) -> None:
    """One that nothing loaded has would stop every run."""
    with glance(visit) as store:
        lacking = Inputs(visit.home, store, config).given.lacking_columns()
    if lacking:
        raise ShelfcastError(
            f"Groupings: nothing that is loaded has a column {some_names(lacking)}. Check the spelling, or first load "
            "a file of groups that has it. Nothing was saved."
        )


def _together(values: Values) -> Values:
    return reduce(merged, (SETTINGS[name].nested(value) for name, value in values.items()), dict[str, Any]())


def _checked(home: Home, name: str, text: str) -> Any:
    """As the settings spell it. None takes it out of the file, so that its default holds."""
    setting = SETTINGS[name]
    try:
        return setting.value_in(read_config(home, setting.nested(setting.parse(text)))) if text else None
    except (ShelfcastError, ValueError) as error:
        reason = str(error).partition(": ")[2] if isinstance(error, ShelfcastError) else error  # after its flag
        raise ShelfcastError(f"{setting.label}: {reason} Nothing was saved.") from None


def _shown(name: str, config: Config) -> str:
    return SETTINGS[name].text_in(config) or "the default"


def _defaults(grain: Grain | None) -> dict[str, str]:
    """What holds where a field is empty."""
    found = {
        "grain": "As in the sales",
        "review_period": "One period",
        "budget": "No limit",
        "unmet": "Default: is lost",
    }
    found |= {"holidays": "None", "groups": "None", "service_level": f"{DEFAULT_SERVICE_LEVEL:.0%}"}
    if grain:
        found |= {
            "horizon": str(GRAINS[grain].horizon),
            "lead_time": counted(GRAINS[grain].lead_time, grain),
        }
    return found


def _stamp(home: Home) -> str:
    return stamp_of(home.settings_file) if home.settings_file.exists() else "none"


def _last_change(home: Home) -> str:
    """A change is logged just after it is written. A later one was made in the file itself, or by a load."""
    seconds = home.settings_file.stat().st_mtime if home.settings_file.exists() else 0
    written = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
    for entry in records.activity(home, 200):
        if entry.message.startswith(_CHANGED) and entry.made_at >= written:
            return f"Nothing was saved, since {entry.author or 'someone'} c{entry.message[1:]}"
    return "Nothing was saved, since the settings have changed while this page was open."


ROUTES = [page("/data/settings", settings), change("/data/settings", save, MANAGE)]
