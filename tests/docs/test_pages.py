"""What the manual names exists, and the reference pages name all that exists."""

import inspect
import re
import tomllib
from typing import get_args

import pytest
from typer.main import get_command

import shelfcast
from shelfcast.cli import app
from shelfcast.config import FILLED_BY_SHELFCAST, Config, section_of
from tests.docs.pages import PAGES, ROOT, blocks, shell_lines, spans, text_of

on_every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def flags_by_command(command, name=""):
    """Under names such as `orders set`. The program's own flags are under the empty name."""
    found = {name: {flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"}}
    for inner, subcommand in getattr(command, "commands", {}).items():
        found |= flags_by_command(subcommand, f"{name} {inner}".strip())
    return found


FLAGS = flags_by_command(get_command(app))
ALL_FLAGS = set().union(*FLAGS.values())


def flags_in(words):
    return {word for word in words if re.fullmatch("--[a-z][a-z-]*|-[a-z]", word)} - {"--help"}


def command_in(words):
    return " ".join(words[:2]) if " ".join(words[:2]) in FLAGS else words[0]


def settings_of(section, heading=""):
    """Each as its heading and its name."""
    for name, field in section.model_fields.items():
        if inner := next(filter(None, map(section_of, (field.annotation, *get_args(field.annotation)))), None):
            yield from settings_of(inner, name)
        else:
            yield heading, name


@on_every_page
def test_commands_are_shown_with_their_own_flags(page):
    for program, *words in [*shell_lines(page), *(span.split() for span in spans(text_of(page)) if span.strip())]:
        if program.endswith("shelfcast") and words and words[0][0].islower():
            assert flags_in(words) <= FLAGS[command_in(words)], words


@on_every_page
def test_a_flag_that_stands_alone_exists(page):
    benchmarks = "".join(map(text_of, (ROOT / "benchmarks").glob("*.py")))
    known = ALL_FLAGS | set(re.findall(r'"(--[a-z-]+)"', benchmarks))
    assert flags_in(word for span in spans(text_of(page)) if span[0] == "-" for word in span.split()) <= known


@on_every_page
def test_settings_are_valid(page):
    for block in blocks(page, "toml"):
        Config.model_validate(tomllib.loads(block))


@on_every_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_reference_has_a_row_for_every_command_and_names_every_flag():
    page = text_of("docs/commands.md")
    table = page.partition("## Commands")[2].partition("\n## ")[0]
    rows = {command_in(name.split()): rest for name, rest in re.findall(r"(?m)^\| `(.+?)` \|(.*)", table)}
    assert set(rows) == set(FLAGS) - {""}
    assert [name for name, rest in rows.items() if flags_in(" ".join(spans(rest)).split()) - FLAGS[name]] == []
    assert flags_in(" ".join(spans(page)).split()) == ALL_FLAGS


def test_the_reference_names_every_setting_under_its_heading():
    named = set()
    for cell in text_of("docs/commands.md").split("|"):
        if listed := re.fullmatch(r" `(?:\[(\w+).*?\] )?(\w+(?:`, `\w+)*)` ", cell):
            named |= {(listed[1] or "", name) for name in listed[2].split("`, `")}
    settings = set(settings_of(Config)) - set(FILLED_BY_SHELFCAST)
    assert {("", "horizon"), ("sources", "url")} <= settings
    assert settings - named == set()


def test_the_python_page_names_every_argument():
    assert set(inspect.signature(shelfcast.forecast).parameters) <= set(spans(text_of("docs/python.md")))
