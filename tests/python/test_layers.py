"""The C++ folders and the Python modules keep the order that the manual gives them."""

import ast
import graphlib
import re
from pathlib import Path
from typing import get_args

import pytest
import shrinkpath as sp
from shrinkpath import _keywords
from shrinkpath._families import FAMILIES, PARAMETERS
from shrinkpath._measures import MEASURES

ROOT = Path(__file__).parents[2]


def test_a_folder_includes_only_those_above_it():
    table = (
        (ROOT / "docs" / "architecture.md")
        .read_text("utf-8")
        .split("| folder |")[1]
        .split("\n\n")[0]
    )
    order = re.findall(r"(?m)^\| `(\w+)`", table)
    headers = list((ROOT / "cpp" / "include" / "shrinkpath").glob("*/*.?pp"))
    assert {header.parent.name for header in headers} == set(order)
    for header in headers:
        included = set(re.findall(r'#include "shrinkpath/(\w+)/', header.read_text("utf-8")))
        assert included <= set(order[: order.index(header.parent.name) + 1]), header


def test_only_the_family_headers_know_a_family_by_name():
    files = {file: file.read_text("utf-8") for file in (ROOT / "cpp").glob("**/*.?pp")}
    own = "".join(text for file, text in files.items() if file.parent.name == "families")
    classes = set(re.findall(r"class (\w+) final\s*: public", own))
    assert {"BinomialFamily", "GammaFamily", "GaussianResponse"} <= classes
    for file, text in files.items():
        if file.parent.name not in ("families", "examples"):
            assert not classes & set(re.findall(r"\w+", text)), file
            uses = re.findall(r"(?m)^.*\bFamily::.*$", text)
            assert all(re.fullmatch(r" +Family family = Family::\w+;", use) for use in uses), file


PACKAGE = ROOT / "python" / "shrinkpath"
SOURCES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts): file.read_text("utf-8")
    for file in PACKAGE.rglob("*.py")
}


def names_imported(module, source):
    """In any way: also inside a function, only for types, or as text for `import_module`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            home = ["shrinkpath", *module.split(".")][: -node.level] if node.level else []
            for alias in node.names:
                yield ".".join([*home, *filter(None, [node.module]), alias.name])
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            name = "shrinkpath." + node.value.removeprefix("shrinkpath.").lstrip(".")
            if "." in node.value and module_of(name) != "__init__":
                yield name


def module_of(name):
    parts = name.split(".")[1:]
    for own in (".".join(parts[:k]) for k in range(len(parts), 0, -1)):
        for module in SOURCES.keys() & {own, f"{own}.__init__"}:
            return module
    return "__init__"


def imports_of(module, source):
    names = (name.split(".") for name in names_imported(module, source))
    own = (name for name in names if name[0] == "shrinkpath" and name[1:2] != ["_core"])
    return {module_of(".".join(name)) for name in own} - {module}


def upward_imports(module, source):
    table = (
        (ROOT / "docs" / "architecture.md")
        .read_text("utf-8")
        .split("| modules |")[1]
        .split("\n\n")[0]
    )
    rows = [row.split("|")[1] for row in table.splitlines()[2:]]
    layers = {name: k for k, row in enumerate(rows) for name in re.findall(r"`([\w.]+)`", row)}

    def layer(name):
        return layers[name] if name in layers else layer(name[: name.rindex(".")])

    return {other for other in imports_of(module, source) if layer(other) > layer(module)}


def test_a_module_imports_only_the_layers_above_it_and_never_in_a_circle():
    graph = {module: imports_of(module, source) for module, source in SOURCES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph) > 50
    for module, source in SOURCES.items():
        assert not upward_imports(module, source), module
    # A name that is put together at run time could not be seen.
    by_text = {m for m, source in SOURCES.items() if re.search("import_module|__import__", source)}
    assert by_text == {"__init__", "_messages"}


@pytest.mark.parametrize(
    "source",
    [
        "from .._oem import glm_fit",
        "from .. import glm_fit",
        "from .paths import path",
        "import shrinkpath",
        "def lazy():\n    from shrinkpath.sklearn import PathRegressor",
        "if TYPE_CHECKING:\n    import shrinkpath._fits",
        "HOMES = {'refit': '._fits'}",
        "sys.modules['shrinkpath._load']",
    ],
)
def test_every_kind_of_upward_import_is_seen(source):
    assert upward_imports("_results.model", source)


def texts_in_code(node):
    """Less those in annotations."""
    if isinstance(node, ast.Constant):
        yield node.value
    elif not (
        isinstance(node, ast.Subscript) and ast.unparse(node.value) in ("Literal", "Annotated")
    ):
        for child in ast.iter_child_nodes(node):
            yield from texts_in_code(child)


def test_python_lists_no_family_or_measure():
    names = {*FAMILIES, *(family.keyword for family in FAMILIES.values()), *MEASURES}
    names -= {"gamma", "class", "deviance"}  # also a keyword, a kind of prediction and a field
    found = {
        (m, x) for m, text in SOURCES.items() for x in texts_in_code(ast.parse(text)) if x in names
    }
    # A default in a signature, and the one measure that a `score` promises.
    assert found == {("sklearn._estimators", "gaussian"), ("sklearn._survival", "concordance")}


def families(**traits):
    return {f.keyword for f in FAMILIES.values() if traits.items() <= vars(f).items()}


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        (_keywords.OemKeywords, families(has_strata=False, reads_times=False)),
        (
            _keywords.GlmKeywords,
            families(has_strata=False, reads_times=False, reads_outcomes=False),
        ),
        (_keywords.ClogitKeywords, families(has_strata=True, reads_times=False)),
        (_keywords.EffectKeywords, families(reads_labels=False, reads_outcomes=False)),
    ],
)
def test_the_annotations_list_the_cores_families(keywords, expected):
    assert set(get_args(get_args(keywords.__annotations__["family"])[0])) == expected


@pytest.mark.parametrize(
    ("call", "traits"),
    [
        (sp.xval_oem, {"has_strata": False, "reads_times": False}),
        (sp.xval_cox, {"reads_times": True}),
    ],
)
def test_the_help_lists_the_cores_measures(call, traits):
    own = {name for name, f in FAMILIES.items() if traits.items() <= vars(f).items()}
    entry = re.search(r"(?m)^( *)measure\b.*(\n\1 .*)*", call.__doc__)[0]
    listed = set(re.findall(r'"(\w+)"', entry)) - families()
    assert listed == {name for name, measure in MEASURES.items() if own & set(measure.families)}


def test_the_annotations_have_every_parameter_of_a_family():
    for keywords in (_keywords.OemKeywords, _keywords.GlmKeywords, _keywords.EffectKeywords):
        assert PARAMETERS and set(PARAMETERS) <= keywords.__annotations__.keys()


def test_the_help_and_the_manual_list_the_cores_families_and_measures():
    entry = re.search(r"(?m)^( *)family\b.*(\n\1 .*)*", sp.oem_path.__doc__)[0]
    assert set(re.findall(r'"(\w+)"', entry)) == families(has_strata=False, reads_times=False)
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert families() | set(MEASURES) <= set(re.findall(r'"(\w+)"', manual))
