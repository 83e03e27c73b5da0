"""The messages that can reach the app, as the source has them."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2] / "shelfcast"
FOLDERS = ("pipeline", "warehouse", "actions", "sources", "reading", "running", "report", "export")
_DESCRIPTIONS = {"Table", "Column", "Intermediate", "Field", "text_columns", "number_columns"}
"""Calls whose texts go into the manual and the settings file."""
_NOT_PROSE = re.compile(
    r"\b(?:SELECT|FROM|WHERE|UPDATE|INSERT|CREATE|JOIN|AS|ON)\b(?!.*')|\(\?|\w\||::|\\[dsw]|\[\^|^\^"
)


def messages():
    """Each with its file. What a program fills in is X."""
    for path in sorted(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        for text in _texts(ast.parse(path.read_text(encoding="utf-8"))):
            if " " in text.strip() and not _NOT_PROSE.search(text):
                yield path.relative_to(ROOT).as_posix(), text


def _texts(node):
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or (isinstance(node, ast.Call) and getattr(node.func, "id", None) in _DESCRIPTIONS):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        yield from (text for part in node.values if not isinstance(part, ast.Constant) for text in _texts(part))
    else:
        yield from (text for child in ast.iter_child_nodes(node) for text in _texts(child))
