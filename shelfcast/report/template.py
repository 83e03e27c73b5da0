"""The page's template, with its filters and the chart library. Everything put into it is escaped."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined, Template, pass_context
from jinja2.bccache import Bucket
from jinja2.runtime import Context
from markupsafe import Markup, escape

from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.pipeline.core.phrases import counted
from shelfcast.report import words
from shelfcast.warehouse.code_version import source_digest
from shelfcast.warehouse.studies import Study

CHART_LIBRARY = files("chartkick") / "django" / "static" / "chartkick" / "Chart.bundle.js"


class _CompiledParts(FileSystemBytecodeCache):
    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_parts() -> _CompiledParts | None:
    """Compiling takes a third of a second. Jinja keeps the result in a temporary folder of this user's own."""
    try:
        return _CompiledParts(pattern=f"shelfcast-{version('jinja2')}-{source_digest(Path(__file__).parent)}-%s")
    except (OSError, RuntimeError):
        return None


@cache
def page_template() -> Template:
    environment = Environment(
        loader=PackageLoader("shelfcast.report", "page"),
        bytecode_cache=_compiled_parts(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= FILTERS | {"with_code": _with_code, "remark": _remark}
    environment.globals |= {
        "chart_library": Markup(CHART_LIBRARY.read_text("utf-8")),
        "FAMILIES": words.FAMILIES,
        "METHODS": words.METHODS,
        "LEVELS": words.LEVELS,
        "KINDS": KINDS,
        "naive_name": words.naive_name,
    }
    return environment.get_template("report.html")


@pass_context
def _period(context: Context, step: int) -> str:
    return words.period_name(context["source"].period(step), context["source"].calendar)


@pass_context
def _in_period(context: Context, step: int) -> str:
    return words.period_phrase(context["source"].period(step), context["source"].calendar)


@pass_context
def _remark(context: Context, study: Study, what: str) -> Markup:
    return _with_code(study.remark(what, lambda day: words.period_phrase(day, context["source"].calendar)) or "")


def _with_code(text: str) -> Markup:
    """Messages put commands and columns between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


FILTERS: dict[str, Callable[..., str]] = {
    "amount": words.amount,
    "percent": words.percent,
    "change": words.change,
    "against_naive": words.against_naive,
    "miss": words.miss,
    "signed": words.signed,
    "day": words.day_name,
    "counted": counted,
    "period": _period,
    "in_period": _in_period,
}
"""Those that the app shares, so that both write a figure alike."""
