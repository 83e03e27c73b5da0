"""Sending plain text through Apprise."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

from shelfcast.connections.secrets import expanded_url, scrubbed
from shelfcast.pipeline.core.errors import ShelfcastError

TIME_LIMIT = 60
"""Seconds for each URL."""
_LONGEST_LINE = 600
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MENTION = re.compile(r"(?<=[@!])(?=[\w&])")  # as in @everyone and <!channel>, which chats act on even in plain text


class Notice(NamedTuple):
    title: str
    lines: Sequence[str]
    kind: Literal["info", "failure"] = "info"


def send(notice: Notice, urls: Sequence[str]) -> list[str]:
    """Tries every URL, and gives the reason for each that failed. Any part of one may be secret, so none is shown."""
    reasons = []
    for number, url in enumerate(urls, 1):
        where = "notify.urls" + f" (number {number})" * (len(urls) > 1)
        try:
            with _unlogged():
                _send_to(notice, url, where)
        except ShelfcastError as error:
            reasons.append(str(error))
        except Exception as error:  # of a hundred services' code, and it must not hide the run's own outcome
            reasons.append(f"{where}: Apprise failed with {type(error).__name__}. Check the URL.")
    return reasons


@contextmanager
def _unlogged() -> Iterator[None]:
    """Apprise logs a URL that it cannot read, secrets and all."""
    logger = logging.getLogger("apprise")
    propagates, logger.propagate = logger.propagate, False
    try:
        yield
    finally:
        logger.propagate = propagates


def _send_to(notice: Notice, url: str, where: str) -> None:
    try:
        import apprise
    except ImportError:
        raise ShelfcastError(
            f"{where}: Apprise is not installed. "
            'Install Shelfcast with the extra notify: pip install ".[notify]" in its folder.'
        ) from None

    service = apprise.Apprise.instantiate(expanded_url(url, where), apprise.AppriseAsset(app_id="Shelfcast"))
    if service is None:
        raise ShelfcastError(
            f"{where} is not a URL that Apprise can use. Write it as in "
            "mailtos://user:${PASSWORD}@mail.example.com?from=planner@example.com&to=buyer@example.com"
        )
    if service.overflow_mode == apprise.OverflowMode.UPSTREAM:  # a chat would refuse a long text whole
        service.overflow_mode = apprise.OverflowMode.SPLIT
    title, body = _one_line(notice.title), "\n".join(map(_one_line, notice.lines))
    if service.service_name != "E-Mail":
        title, body = (_MENTION.sub("\N{ZERO WIDTH SPACE}", text) for text in (title, body))
    result = apprise.Apprise(service).notify(body, title, notice.kind, body_format="text", timeout=TIME_LIMIT)
    if not result:
        said = scrubbed(" ".join(entry.message for entry in result.logs())).rstrip(".") or "no answer"
        raise ShelfcastError(
            f"{where}: {service.service_name} failed ({_one_line(said)}). Check the URL, its password and the server."
        )


def _one_line(text: str) -> str:
    """So that a user's name can neither start a line of its own nor fill the notice."""
    line = _CONTROLS.sub(" ", text)
    return line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…"
