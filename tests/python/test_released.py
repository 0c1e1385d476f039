"""A program written against the release keeps working, and gets the same results."""

import pytest
from released import GROUPS, changes, interface, read_record

#: The defaults that the changelog says are different now, by keyword and released default.
NEW_DEFAULTS = {
    ("robust", "False"): "'auto'",
    ("standardize", "True"): "'auto'",
}


@pytest.mark.parametrize("group", GROUPS)
def test_released_calls_give_the_recorded_results(group, tmp_path):
    assert changes(group, tmp_path) == {}


def test_released_names_and_parameters_remain():
    current = interface()
    for name, parameters in read_record()["interface"].items():
        positional = [p for p in parameters if p[1] != "KEYWORD_ONLY"]
        for (was, kind, default), now in zip(positional, current[name], strict=False):
            assert [was, kind] == now[:2] and default in (None, now[2]), name
        assert {p[0] for p in parameters} <= {p[0] for p in current[name]}, name
        for keyword, kind, default in (p for p in parameters if p not in positional):
            assert [keyword, kind, NEW_DEFAULTS.get((keyword, default), default)] in current[
                name
            ], name
        required = {p[0] for p in current[name] if p[2] is None and p[1] != "VAR_POSITIONAL"}
        assert required <= {p[0] for p in parameters}, name
