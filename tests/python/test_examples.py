"""The examples and the manual's code run as they are written."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from manual import ALL_PAGES, PAGES, ROOT, reads_alike, run


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quickstart", r"(?s)est +1\.7.*converged at every.*disea.*converged at every"),
        ("endometrial", r"(?s)est +1\.9\d+ +0\.45.*every confounder"),
        ("travel_mode", r"ranked first: [67]\d%"),
        ("interaction", r"(?s)35\.71 on 2 df.*est=1, gall=0 .* 15\.18 .*gall=1 .* 1\.935"),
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
    for block, printed in run(page):
        assert block["shown"] is None or reads_alike(block["shown"], printed), printed
    drawn = {figure.name for figure in Path().glob("*.png")}
    assert drawn <= set(re.findall(r"images/([\w-]+\.png)", page.read_text("utf-8")))


def test_a_changed_output_is_noticed():
    assert reads_alike("est  1.938 on 1,200", "est 1.939  on 1,200")
    for other in ("est 1.941 on 1,200", "est 1.938 on 1,201", "hyp 1.938 on 1,200", "est 1.938"):
        assert not reads_alike("est 1.938 on 1,200", other)


def test_every_link_in_the_manual_leads_somewhere():
    for page in ALL_PAGES:
        for file, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in anchors, (page.name, file, heading)


def test_the_cpp_page_quotes_the_example_that_is_compiled():
    source = " ".join((ROOT / "cpp" / "examples" / "models.cpp").read_text("utf-8").split())
    blocks = re.findall(r"(?s)```cpp\n(.*?)```", (ROOT / "docs" / "cpp.md").read_text("utf-8"))
    assert len(blocks) > 5
    for part in (part for block in blocks for part in block.split("\n\n")):
        assert " ".join(part.split()) in source, part


def test_the_cpp_page_lists_every_field_of_the_options():
    rows = re.findall(r"(?m)^\| `(\w+)` \|.*\|(.*)\|$", (ROOT / "docs/cpp.md").read_text("utf-8"))
    listed = {name: re.findall(r"`(\w+)`", fields) for name, fields in rows}
    headers = "".join(file.read_text("utf-8") for file in ROOT.glob("cpp/include/**/*.hpp"))
    public = re.sub(r"(?ms)^namespace (shrinkpath::)?detail \{.*?^\}  // namespace", "", headers)
    structs = re.findall(r"(?ms)^struct (\w+Options|Execution|Survival)\b[^{;]*\{(.*?)^\};", public)
    assert len(structs) > 15
    for name, body in structs:
        declarations = re.sub(r"//.*|<.*>| = [^;]*", "", body)
        fields = [
            field for field in re.findall(r"(\w+)[,;]", declarations) if "detail" not in field
        ]
        assert listed.get(name) == fields, name
