import ast
from importlib.util import resolve_name

import pytest

from shelfcast.pipeline.stages import ASSETS
from shelfcast.warehouse import code_version

FORMS = """
import top.a.b
import top.c as short, top.d
from top.e import (  # a (bracket)
    F, g as h,
    i,
)
from . import j
from .k.l import m; from .. import n
from ..o import *
from top.p \\
    import q, \\
    r
if True: from top.s import t
def late():
\tfrom.u import(v)
"""


def parsed_imports(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{parent}.{each.name}" for each in node.names)


def test_every_form_of_import_is_found():
    assert set(code_version.imports_in(FORMS, "top.part")) >= set(parsed_imports(FORMS, "top.part"))


def test_the_pipelines_imports_are_those_that_its_syntax_trees_have():
    modules = code_version._modules()
    assert {asset.compute.__module__ for asset in ASSETS.values()} <= modules.keys()
    for module, path in modules.items():
        source, package = path.read_text("utf-8"), module if path.stem == "__init__" else module.rpartition(".")[0]
        names = list(parsed_imports(source, package))
        expected = {each for each in modules if any(f"{name}.".startswith(f"{each}.") for name in names)}
        assert code_version._imported_by(module) == expected, module
        assert "import_module" not in source and "__import__" not in source, module


@pytest.mark.parametrize(
    ("changed", "moved"),
    [
        ("forecast.reconciliation.in_tree", [False, True]),
        ("forecast.reconciliation", [False, True]),
        ("models", [True, True]),
        ("alerts.finding", [False, False]),
    ],
)
def test_code_moves_only_the_modules_that_import_it(monkeypatch, changed, moved):
    def versions():
        return [code_version.module_version.__wrapped__(ASSETS[name].compute.__module__) for name in names]

    names, source, changed = ("model_fits", "tree_blend"), code_version._source, f"shelfcast.pipeline.{changed}"
    before = versions()
    monkeypatch.setattr(code_version, "_source", lambda module: source(module) + "#" * (module == changed))
    assert [old != new for old, new in zip(before, versions(), strict=True)] == moved
