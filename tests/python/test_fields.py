"""One annotation is all that it takes to copy, save and check a field of a result."""

import re
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
import shrinkpath as sp
from oracle import simulate
from shrinkpath import _core
from shrinkpath._fields import Shape
from shrinkpath._files.archive import read_archive
from shrinkpath._types import Floats
from test_files import rewritten

ROOT = Path(__file__).parents[2]


class PathWithMore(sp.Path):
    """The core has these two fields, and the package's own paths leave them behind."""

    nothing_to_fit: bool
    _column_sd: Annotated[Floats, Shape("coef")]


def load(file):
    return read_archive(file, lambda state, _: PathWithMore._from_state(state, {}))


@pytest.fixture
def saved(monkeypatch, tmp_path):
    monkeypatch.setattr("shrinkpath._results.paths.building.Path", PathWithMore)
    data = simulate("gaussian")
    path = sp.oem_path(data.x, data.y, n_lambdas=3)
    path.save(tmp_path / "path.npz")
    return data, path, tmp_path / "path.npz"


def test_a_new_field_is_copied_and_saved(saved):
    data, path, file = saved
    for result in (path, load(file)):
        assert result.nothing_to_fit is False
        np.testing.assert_allclose(result._column_sd, data.x.std(axis=0))


@pytest.mark.parametrize(
    "change", [lambda sd: sd[1:], lambda sd: sd[:, None], lambda sd: sd.astype(np.int64)]
)
def test_a_new_array_is_checked(saved, change, tmp_path):
    def damage(header, arrays):
        name = header["content"]["column_sd"]["$array"]
        arrays[name] = change(arrays[name])

    with pytest.raises(ValueError, match="damaged.*column_sd"):
        load(rewritten(saved[2], tmp_path / "bad.npz", damage))


def test_a_new_number_is_checked(saved, tmp_path):
    def damage(header, _):
        header["content"]["nothing_to_fit"] = "no"

    with pytest.raises(ValueError, match="damaged.*nothing_to_fit"):
        load(rewritten(saved[2], tmp_path / "bad.npz", damage))


def test_the_bindings_and_the_stub_declare_no_result():
    headers = "".join(file.read_text("utf-8") for file in ROOT.glob("cpp/include/**/*.hpp"))
    structs = re.findall(r"(?ms)^struct (\w+)[^;{]*\{\n(.*?)^\};", headers)
    results = {name for name, body in structs if "SHRINKPATH_FIELDS" in body}
    assert {"Path", "CrossValidation", "Fit", "Effect", "Stability"} <= results
    assert not results & set(vars(_core))


def test_the_core_refuses_a_field_that_it_does_not_have():
    estimates = {"coef": np.zeros(1), "se": np.ones(1), "df": np.full(1, np.inf)}
    np.testing.assert_allclose(_core.conf_int(estimates, 0.95), [[-1.959964, 1.959964]], 1e-6)
    with pytest.raises(TypeError):
        _core.conf_int(estimates | {"misspelt": 1}, 0.95)
