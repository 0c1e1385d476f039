"""A program written against a release keeps working, and gets the same results."""

import json
import re

import numpy as np
import pytest
from released import GROUPS, RECORDS, interface, observe

RELEASES = {file.stem: json.loads(file.read_text()) for file in RECORDS.glob("*.json")}
each_release = pytest.mark.parametrize("release", sorted({"2c45e03", *RELEASES}))


#: The results that the changelog says are different now, with no way back.
CHANGED = re.compile(
    r"selection/(matched )?effect/(coef|se|cov|p_value|adjusted_for)"
    r"|gaussian paths/(penalties/elastic_net|weights)"
    r"|(inference/(robust|clusters)/0|formulas/.*cluster.*/0|conditional predictions/refit)"
    r"/lr_(statistic|p_value)"
)


def holds_floats(value):
    entries = np.array(value, dtype=object).ravel()
    return entries.size > 0 and all(isinstance(entry, float) for entry in entries)


def assert_still(actual, recorded, where):
    """A later release may add fields and columns, and change nothing that was there."""
    if CHANGED.fullmatch(where):
        return
    if holds_floats(recorded):
        size = np.nan_to_num(np.abs(recorded), posinf=0).max()
        np.testing.assert_allclose(actual, recorded, 1e-7, 1e-7 * size + 1e-12, err_msg=where)
    elif isinstance(recorded, dict):
        for key, value in recorded.items():
            assert_still(actual[key], value, f"{where}/{key}")
    elif isinstance(recorded, list):
        assert len(actual) == len(recorded), where
        for k, value in enumerate(recorded):
            assert_still(actual[k], value, f"{where}/{k}")
    else:
        assert actual == recorded and type(actual) is type(recorded), where


@each_release
@pytest.mark.parametrize("group", GROUPS)
def test_released_calls_give_the_recorded_results(release, group, tmp_path):
    assert_still(observe(group, tmp_path), RELEASES[release][group], group)


@each_release
def test_released_names_and_parameters_remain(release):
    # A ratio is an attribute of each result, whose value the recorded results hold.
    current = interface() | {"ConditionalFit.odds_ratio": []}
    for name, parameters in RELEASES[release]["interface"].items():
        positional = [p for p in parameters if p[1] != "KEYWORD_ONLY"]
        for (was, kind, default), now in zip(positional, current[name], strict=False):
            assert [was, kind] == now[:2] and default in (None, now[2]), name
        assert {p[0] for p in parameters} <= {p[0] for p in current[name]}, name
        keywords = [p for p in parameters if p not in positional and p[0] != "dispersion"]
        keywords = [p for p in keywords if p[0] != "missing" or not name.endswith(".predict")]
        assert all(p in current[name] for p in keywords), name
        required = {p[0] for p in current[name] if p[2] is None and p[1] != "VAR_POSITIONAL"}
        assert required <= {p[0] for p in parameters}, name
