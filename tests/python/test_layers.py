"""The C++ folders and the Python modules keep the order that the manual gives them."""

import ast
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_folder_includes_only_those_above_it():
    table = (ROOT / "docs" / "architecture.md").read_text().split("| folder |")[1].split("\n\n")[0]
    order = re.findall(r"(?m)^\| `(\w+)`", table)
    headers = list((ROOT / "cpp" / "include" / "shrinkpath").glob("*/*.?pp"))
    assert {header.parent.name for header in headers} == set(order)
    for header in headers:
        included = set(re.findall(r'#include "shrinkpath/(\w+)/', header.read_text()))
        assert included <= set(order[: order.index(header.parent.name) + 1]), header


def test_only_the_family_headers_know_a_family_by_name():
    files = {file: file.read_text() for file in (ROOT / "cpp").glob("**/*.?pp")}
    own = "".join(text for file, text in files.items() if file.parent.name == "families")
    classes = set(re.findall(r"class (\w+) final\s*: public", own))
    assert {"BinomialFamily", "GammaFamily", "GaussianResponse"} <= classes
    for file, text in files.items():
        if file.parent.name not in ("families", "examples"):
            assert not classes & set(re.findall(r"\w+", text)), file
            uses = re.findall(r"(?m)^.*\bFamily::.*$", text)
            assert all(re.fullmatch(r" +Family family = Family::\w+;", use) for use in uses), file


def imports_of(file, package):
    """The package's modules that a file imports, also inside its functions or only for types."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for target in [home] if node.module else [home / alias.name for alias in node.names]:
                found = target / "__init__.py" if target.is_dir() else target.with_suffix(".py")
                yield from [found.relative_to(package)] if found.exists() else []


def test_a_module_imports_only_the_layers_above_it_and_never_in_a_circle():
    table = (ROOT / "docs" / "architecture.md").read_text().split("| layer |")[1].split("\n\n")[0]
    rows = [row.split("|")[2] for row in table.splitlines()[2:]]
    layer = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}
    package = ROOT / "python" / "shrinkpath"
    graph = {f.relative_to(package): {*imports_of(f, package)} for f in package.rglob("*.py")}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph) > 50
    for module, imported in graph.items():
        own, *others = (layer[m.parts[0].removesuffix(".py")] for m in (module, *imported))
        assert max(others, default=0) <= own, module
