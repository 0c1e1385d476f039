"""The examples and the manual's code run as they are written."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    if "```python" in page.read_text()
]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quickstart", r"(?s)est +1\.7.*converged at every.*disea.*converged at every"),
        ("endometrial", r"(?s)est +1\.9\d+ +0\.45.*ignore the selection"),
        ("travel_mode", r"ranked first: [67]\d%"),
        ("interaction", r"(?s)35\.71 on 2 df.*est=1, gall=0 .* 15\.18 .*gall=1 .* 1\.935"),
        ("case_crossover", r"(?s)Dispersion: 1\.[56].*10 ozone_2 .* 1\.01\d +1\.0[23]\d "),
        ("willingness_to_pay", r"(?s)Absorbed by the strata: hinc.*ttme / gc +8\.7"),
        ("strong_rule", r"linear +101 points"),
        ("conditional_study", r"conditional, committee +0\.[34]"),
    ],
)
def test_example(name, expected, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "python" / "examples")
    monkeypatch.setattr(sys, "argv", [name, "1"])
    runpy.run_path(str(ROOT / "python" / "examples" / f"{name}.py"), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_of_a_page(page):
    names = {"__name__": "page"}
    for block in re.findall(r"(?s)```python\n(.*?)```", page.read_text()):
        exec(compile(block, page.name, "exec"), names)
    assert "sp" in names


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
