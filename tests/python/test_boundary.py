"""What crosses into the core is what its stub says, and no keyword is lost on the way."""

import ast
from pathlib import Path
from typing import TypedDict

import pytest
from shrinkpath import _core
from shrinkpath._fitting.options import read_keywords


def names_in(body):
    names = {node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return public(names | {node.target.id for node in body if isinstance(node, ast.AnnAssign)})


def public(names):
    return {name for name in names if not name.startswith("_")}


def test_the_stub_lists_exactly_what_the_core_binds():
    stub = ast.parse((Path(_core.__file__).parent / "_core.pyi").read_text("utf-8"))
    assert names_in(stub.body) == public(vars(_core))
    for kind in (node for node in stub.body if isinstance(node, ast.ClassDef)):
        assert names_in(kind.body) == public(vars(getattr(_core, kind.name))), kind.name


def test_a_keyword_that_nothing_reads_is_an_error():
    class Keywords(TypedDict):
        tol: float
        forgotten: int

    options = _core.PathOptions()
    read_keywords("call", {"tol": 0.5}, Keywords, options)
    assert options.tol == 0.5
    with pytest.raises(RuntimeError, match="nothing reads forgotten"):
        read_keywords("call", {"forgotten": 1}, Keywords, options)
    with pytest.raises(AttributeError):
        options.forgotten = 1
