"""Messages as the app shows them. They are written for the command line, and name its commands, flags and files.

Users' names are set aside first. Advice that takes a terminal then goes, and the tables below give the app's words for
the rest. A flag that they lack stays as it is, and tests/app/test_wording.py fails on a message that has one.
"""

import re
from collections.abc import Callable, Iterable
from datetime import date

from shelfcast.report.words import day_name

_SCREENS = {
    r"(?:adjust|orders load) FILE|run|ingest|status|withdraw|export rejected_rows": "Data",
    r"adjust|export plan": "Plan",
    r"(?:export )?orders": "Orders",
    r"alerts": "Alerts",
}
"""By the commands whose work they do. The first that fits counts."""
_FILES = "drivers|items|stock|locations|suppliers|open-orders|customer-orders|receipts|kits|groups"
_OPTIONS = {
    "map": "Columns",
    "sheet": "Sheet",
    "grain": "Grain",
    "date-order": "Date order",
    "decimal": "Decimal mark",
    "skip-bad-rows": "Skip bad rows",
    "overlap": "Overlap",
    "replaces": "Replaces",
    "calendar": "Fiscal calendar",
    "year-start": "Start of the fiscal year",
    "first-period": "First period",
    "encoding": "Encoding",
    "keep": "Keep rows",
    "drop": "Drop rows",
    "driver": "Drivers",
    "group": "Groupings",
    "same-item": "Same item",
    "horizon": "Horizon",
    "lead-time": "Lead time",
    "review-period": "Review period",
    "service-level": "Service level",
    "budget": "Budget",
    "holidays": "Holidays",
    "until": "Until",
    "quantity": "Quantity",
    "date": "Date",
    "line": "Line",
    "item": "Item",
    "location": "Location",
}
"""What the app calls the flags that it has a field for."""
_TERMINAL_OPTIONS = {
    "item-list": "Item list",
    "as-of": "As of",
    "version": "Version",
    "accept": "Accept",
    "no-pull": "No pull",
    "plan-only": "Plan only",
    "home": "Folder",
}
_VALUES = {"dmy": "day first", "mdy": "month first", "ymd": "year first", "NUMBER": "the load's number"}
_VALUES |= dict.fromkeys(("COLUMN", "NAME", "DATE", "NEW"), "")
_STORAGE = r"(?:warehouse|published)\.duckdb|(?:journal|app)\.sqlite|(?<=/)\.lock"
_NAMES = """
    unit_cost unit_size lead_time lead_time_days service_level review_period on_hand on_order in_stock out_of_stock
    in_transit like_factor holding_cost shortage_cost shelf_life regular_price order_date ship_date minimum_value
    lead_time_weeks order_days load_weight load_volume
    open_orders customer_orders purchase_orders year_start item_list item_file look_back time_limit demand_plan
"""
"""Of columns, settings and kinds of file. They lose their underscore, and other words keep theirs."""

_OWN_REMEDIES = {
    r"; --item-list can give lines\.": ". If a column names the lines, choose it as --map line.",
    r"To use it, give --driver .*": "To use it, tick it under --driver, in “Change how it is read”.",
    r"If that is wrong, add a column date\.": "If it was counted later, give that day as “Counted on”.",
    r"give `shelfcast run --no-pull`": "choose “Run on what is loaded”",
    r"give `shelfcast run --accept \S+`": "accept it as fetched",
}
"""Advice for which the app has a control of its own. It is put in before the advice that takes a terminal goes."""
_PHRASES = {
    r"(?<=month of sales, )(?=\d{4}-\d\d-01)": "the month of ",
    r"(?<=week of sales, )(?=\d{4}-)": "that of ",
    r"\bThe (?=month of \d{4}-\d\d-01)": "the ",
    r"Loaded the app as load": "Took in a change to the plan as load",
    r"name its cause as a driver": "load its cause with the promotions and prices",
    r"still count towards the position": "still count as on order",
    r"(?<=\w) \((?:which )?--[a-z][^()]*\)": "",
    r"--[a-z-]+ \(or (\w+ under \[stock\])\)": r"\1",
    r"(\w+) under \[lines\.(\S+)\]": r"the \1 of the line \2",
    r"(?:the setting )?(\w+) under \[stock\]": r"the \1 in Settings",
    r"([Uu])nder \[([\w.]+)\]": r"\1nder “\2”",
    r"\[(?:sources|destinations)\.(\w+)\]": r"“\1”",
    r"mark that with the driver `in_stock`": "mark those periods",
    r"with the driver `in_stock`": "as out of stock",
    r"with the driver `ignore`": "to be ignored",
    r"give it a `stop` in the item file": "mark it as stopped",
    r"give its `launch` in the item file": "add its launch on the Plan screen",
    r"(?<=, )use `shelfcast adjust`": "adjust the plan",
    r"(?<=it|an) with `shelfcast adjust`": " by an adjustment",
    r"say so with `shelfcast orders receive` or `cancel`": "receive or cancel them",
    r"`shelfcast orders receive` or (?=`shelfcast orders cancel`)": "",
    r"of `shelfcast export orders` or `transfers`": "of orders or transfers",
    r"Run `shelfcast export plan`": "Download the plan",
    r"once that is published: shelfcast adjust --publish": "in a moment.",
    r"Share its stock anew: shelfcast adjust --publish": "Try again once the orders are up to date.",
    r" lists them with their ids": " lists them",
    r" This finds the load: shelfcast sql .*": "",
    r", as in `shelfcast run sales\.csv`, or put one in .*": " on the Data screen.",
    r", or (?:put it in|into) inbox/\w+/": "",
    r" To answer, run: shelfcast ingest .*": " To answer, load it on the Data screen.",
    r"\n *The likeliest: --.*": "",
    r", which --source takes,": "",
    r"^--until ": "",
    r"with --sheet, as in --sheet \S+?(?=;)": "the sheet",
    r"(?<=the column to )--group": "--group in Settings",
    r"give the file that has it together with --group": "load the file that has it first",
    r"leave out that --group": "take it out of --group in Settings",
    r"--map month=, quarter= or week=COLUMN": "the column for month, quarter or week",
    r"(?<=a longer )--grain|(?<=whose )--grain": "grain",
    r"([Gg])ive (--[a-z-]+) (?=one of|the first)": r"\1ive, as \2, ",
    r"[Cc]hoose with(?= --)": "Choose",
    r"--decimal (?:\w+=)?[.,] or (?:--decimal )?(?:\w+=)?[.,]": "--decimal.",
    r"--decimal (?:\w+=)?,": "--decimal comma",
    r"--decimal (?:\w+=)?\.": "--decimal point",
    r"(?<=later one is )given with --stock": "loaded",
    r"give it with (?=--)": "load it as ",
    rf"with --({_FILES})(?: or --({_FILES}))?(?![\w-])": r"in a file of \1",
    rf"--({_FILES})(?![\w-])": r"a file of \1",
    r"a file of (open|customer)-orders": r"a file of \1 orders",
    r"Another Shelfcast command is using this home": "Another run is under way",
    r" Others can open published\.duckdb\.": "",
    r"There is no warehouse in .*": "Nothing is loaded yet. Load a sales file on the Data screen.",
    r"(?<=No sales are loaded) in \S+(?=\.)": "",
    r"safe in the warehouse": "safe",
    r"A run is using the warehouse, so this shows what was last published": "A run is under way",
    r"last published results": "last results",
    r"(?<=was )(?:forecast or )?published(?=,)": "updated",
    r"(?<=[Tt]he results are )published": "up to date",
    r"a later origin": "a later period",
    r"where the backtest expected": "where the forecast was",
}
"""Turns of speech that a word for each command or flag would leave crooked. They apply in this order."""

_ADMINISTRATOR = "ask your administrator"
_ONLY_ASKS = re.compile(rf"(?i)(?:[^,]*, )?{_ADMINISTRATOR}")
_OPEN, _CLOSE = "\ue000", "\ue001"
_QUOTED = rf"""(?<![\w)])(?:'(?:[^'\\\n]|\\.)*'|"(?!SELECT )(?:[^"\\\n]|\\.)*")(?!\w)|“[^”\n]*”|[{_OPEN}{_CLOSE}]"""
_BAD_ROW = r"(?<=  )\[.*\](?=\n|$)"
_TERMINAL = re.compile(
    rf"--(?:{'|'.join(_TERMINAL_OPTIONS)}|with-studies|host|port)(?![\w-])|{_STORAGE}|pip install"
    r"|[Uu]nder \[(?!stock|lines)"
    r"|shelfcast (?:versions|demo|user|ui)\b|its permissions|from a backup|[Mm]ove it away|the home's owner"
)
_ADVICE = re.compile(
    r"(?P<lead>(?:[Ii]f|To|For|In|Under) [^:]*?, )?(?:"
    r"(?i:give|use|run|check|name|load|keep|add|make|say|leave|restore|copy|move|rename|install|raise|correct|delete"
    r"|point|start|date|write|export|withdraw|mend)\b|--\S+ can |`?shelfcast )"
)
_COMMAND = re.compile(r"(?P<joint>(?: with)?:? |\b[Ww]ith |^|(?<=\n))(?:`shelfcast ([^`]+)`|(?<=: )shelfcast (.+))")
_VALUE = (
    rf"[\w.]+=(?:[^\s,;)]*[^\s,;).])?|(?<=--map )\w+(?:\.\w+)?|[A-Z]{{3,}}\b|{_OPEN}\d+{_CLOSE}|\d(?:[\w,-]*\w)?"
    r"|(?:all|none|add|replace|day|week|month|quarter|year|period|dmy|mdy|ymd|comma|point)\b"
)
_FLAG = re.compile(
    rf"(?P<verb>\b[Gg]ive )?(?<![\w-])--(?P<flag>{'|'.join(_OPTIONS | _TERMINAL_OPTIONS)})(?![\w-])"
    rf"(?: (?P<value>{_VALUE}))?"
)
_DAY = re.compile(
    r"(?P<example>(?:as in|such as|like) [\d-]+(?:(?:,| or|, or) [\dW-]+)*)"
    r"|(?P<month>the month of )?(?<![\w/.=-])(?P<day>\d{4}-\d\d-\d\d)(?![\w/-]|\.\w)"
)


def for_planners(text: str, names: Iterable[str | None] = ()) -> str:
    """What is in quotes stays as it is. So do the `names`, for a message that has some without quotes."""
    kept: list[str] = []

    def keep(words: str) -> str:
        kept.append(words)
        return f"{_OPEN}{len(kept) - 1}{_CLOSE}"

    def restore(words: str) -> str:
        return re.sub(rf"{_OPEN}(\d+){_CLOSE}", lambda found: kept[int(found[1])], words)

    odd = {name for name in names if name and name in text and for_planners(f"a {name}") != f"a {name}"}
    patterns = [_QUOTED, _BAD_ROW, *(rf"(?<!\w){re.escape(name)}(?!\w)" for name in sorted(odd, key=len)[::-1])]
    text = re.sub("|".join(patterns), lambda found: keep(found[0]), text)
    for pattern, words in _OWN_REMEDIES.items():
        text = re.sub(pattern, words, text)
    text = "\n".join(map(_without_terminal_advice, text.split("\n")))
    for pattern, words in _PHRASES.items():
        text = re.sub(pattern, words, text)
    text = _FLAG.sub(lambda found: _option(found, keep, restore), _COMMAND.sub(_screen, text))
    text = re.sub(rf"\b(?:{'|'.join(_NAMES.split())})\b(?!\.\w)", lambda found: found[0].replace("_", " "), text)
    text = re.sub(r"`([^`\n]+)`", r"“\1”", _without_paths(_DAY.sub(_day, text)))
    return restore(text)


def _without_terminal_advice(line: str) -> str:
    """The reader is sent to the administrator only once."""
    sentences = [_followable(each) for each in re.split(r"(?<=\.) (?=[A-Z`]|--[a-z-]+ [a-z])", line)]
    asks = [at for at, each in enumerate(sentences) if _ADMINISTRATOR in each.lower()]
    return " ".join(each for at, each in enumerate(sentences) if at not in asks[1:] or not _ONLY_ASKS.match(each))


def _followable(sentence: str) -> str:
    """Only advice is touched, so the cause stays. One of several remedies goes, and a lone one is left to others."""
    if not _TERMINAL.search(sentence):
        return sentence
    clauses = re.split(r"(; |: (?=[a-z])(?!shelfcast |pip ))", sentence.removesuffix("."))
    for at, clause in list(enumerate(clauses))[::2]:
        if not (_TERMINAL.search(clause) and (advice := _ADVICE.match(clause))):
            continue
        lead = advice["lead"] or ""
        remedies = re.split(r", or |, (?=--|add )", clause.removeprefix(lead))
        left = ", or ".join(each for each in remedies if not _TERMINAL.search(each))
        left = f"{remedies[0].split()[0]} {left}" if left.startswith("--") else left  # they shared a verb
        clauses[at] = ("" if _TERMINAL.search(lead) else lead) + (left or _ADMINISTRATOR)
    left = "".join(clauses)
    return sentence if left == sentence.removesuffix(".") else _capitalised(left, not sentence[0].islower()) + "."


def _capitalised(words: str, is_first: bool) -> str:
    return words[0].upper() + words[1:] if is_first else words


def _screen(found: re.Match[str]) -> str:
    command, joint = found[2] or found[3], found["joint"]
    screen = next((name for commands, name in _SCREENS.items() if re.match(rf"(?:{commands})\b", command)), None)
    if screen is None:
        return found[0]
    if ":" in joint or "with" in joint:
        return f" on the {screen} screen" + "." * bool(found[3])
    is_first = found.string[: found.start()][-1:] in ("", ".", "\n")
    return joint + _capitalised(f"the {screen} screen", is_first)


def _option(found: re.Match[str], keep: Callable[[str], str], restore: Callable[[str], str]) -> str:
    """`give --map stock.on_hand=Qty` becomes `use “Column for on hand: Qty”`."""
    label, value = (_OPTIONS | _TERMINAL_OPTIONS)[found["flag"]], found["value"] or ""
    field, equals, given = value.partition("=")
    if value and found["flag"] == "map":
        label, value = f"Column for {field.split('.')[-1].replace('_', ' ')}", given or "none" * bool(equals)
    elif equals and found["flag"] not in ("keep", "drop"):  # the others begin with a kind of file
        value = given
    value = restore(_VALUES.get(value, value)).strip("'")
    verb = {"Give ": "Use ", "give ": "use "}.get(found["verb"], "")
    return verb + keep(f"“{label}: {value}”" if value else f"“{label}”")


def _day(found: re.Match[str]) -> str:
    """An example of how to write a date stays as it must be typed."""
    try:
        day = date.fromisoformat(found["day"] or "")
    except ValueError:
        return found[0]
    return f"{day:%b} {day.year}" if found["month"] and day.day == 1 else (found["month"] or "") + day_name(day)


def _without_paths(text: str) -> str:
    """A user's file keeps its name."""
    folder = r"(?:[A-Za-z]:\\|(?<![\w:/.])/)(?:[^\s/\\][^/\\\n:,;]*[/\\])+(?=[^\s/\\])"
    text = re.sub(folder, "", text.replace("/.lock", "/warehouse.duckdb"))
    text = re.sub(rf"\S*(?:{_STORAGE})", "Shelfcast's storage", text)
    return re.sub(r"(?m)(^|\. )?\S*shelfcast\.toml", lambda found: _settings(found[1]), text)


def _settings(start: str | None) -> str:
    return (start or "") + _capitalised("the settings file", start is not None)
