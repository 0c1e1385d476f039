"""The C++ folders keep the order that the manual gives them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_folder_includes_only_those_above_it():
    table = (ROOT / "docs" / "architecture.md").read_text().split("| folder |")[1].split("\n\n")[0]
    order = re.findall(r"(?m)^\| `(\w+)`", table)
    headers = list((ROOT / "cpp" / "include" / "shrinkpath").glob("*/*.hpp"))
    assert {header.parent.name for header in headers} == set(order)
    for header in headers:
        included = set(re.findall(r'#include "shrinkpath/(\w+)/', header.read_text()))
        assert included <= set(order[: order.index(header.parent.name) + 1]), header
