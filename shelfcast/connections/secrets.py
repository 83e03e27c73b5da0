"""`${NAME}` in a setting comes from the environment, and is kept out of every text that Shelfcast shows or stores."""

import os
import re
from urllib.parse import quote, quote_plus, unquote

from shelfcast.pipeline.core.errors import ShelfcastError

_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_PASSWORDS = (
    re.compile(r"(://[^\s:/@]*:)(\S+)(?=@)"),
    re.compile(r"(?i)((?:[?&;]|%3B)\w*(?:pass|password|passwd|pwd|secret|secret_key|token)(?:=|%3D))([^\s&;]+)"),
)
_HIDDEN = "***"
_SHORT = 8  # a shorter secret is hidden only as a word of its own, since it may be a part of any other

_stand_ins: dict[str, str] = {}
"""What is shown in place of each secret that this process has read."""


def expanded(text: str, where: str) -> str:
    """The text with each variable's value as it is. `where` names the setting, as in `sources.sales.url`."""
    return _VARIABLE.sub(lambda variable: _value(variable[1], where), _checked(text, where))


def expanded_url(url: str, where: str) -> str:
    """Values in the user, the password and the options are escaped, so they may hold any character.

    Elsewhere they stand as they are, so one variable may hold a host with its port, or the whole URL.
    """
    scheme, at, options = url.find("://"), url.partition("?")[0].rfind("@"), url.find("?")

    def fill(variable: re.Match[str]) -> str:
        value = _value(variable[1], where)
        is_escaped = 0 <= scheme < variable.start() < at or 0 <= options < variable.start()
        return _escaped(value) if is_escaped else value

    full = _VARIABLE.sub(fill, _checked(url, where))
    for pattern in _PASSWORDS:
        for found in pattern.finditer(full):
            _remember(found[2], _HIDDEN)
            _remember(unquote(found[2]), _HIDDEN)
    return full


def scrubbed(text: str) -> str:
    """Without any value that was read from the environment, and without the password of any URL."""
    if _stand_ins:
        secrets = sorted(_stand_ins, key=len, reverse=True)
        either = (re.escape(each) if len(each) >= _SHORT else rf"(?<!\w){re.escape(each)}(?!\w)" for each in secrets)
        text = re.sub("|".join(either), lambda found: _stand_ins[found[0]], text)
    for pattern in _PASSWORDS:
        text = pattern.sub(lambda found: found[0] if _VARIABLE.fullmatch(found[2]) else found[1] + _HIDDEN, text)
    return text


def _checked(text: str, where: str) -> str:
    if "${" in _VARIABLE.sub("", text):
        raise ShelfcastError(f"{where} has a ${{ that names no variable. Write it as in ${{ERP_PASSWORD}}.")
    return text


def _value(name: str, where: str) -> str:
    if name not in os.environ:
        raise ShelfcastError(
            f"{where} needs the environment variable {name}, which is not set. "
            "Set it where Shelfcast is started: in the shell, the crontab or the service."
        )
    _remember(os.environ[name], f"${{{name}}}")
    return os.environ[name]


def _remember(secret: str, stand_in: str) -> None:
    if secret.strip():
        for spelling in (secret, _escaped(secret), quote_plus(secret, errors="replace"), repr(secret)[1:-1]):
            _stand_ins.setdefault(spelling, stand_in)


def _escaped(value: str) -> str:
    return quote(value, safe="", errors="surrogateescape")
