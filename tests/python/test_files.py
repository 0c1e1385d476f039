"""Saving, loading and pickling, and files that are not what they should be."""

import io
import json
import os
import pickle
import zipfile
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from samples import (
    SAVED,
    make_samples,
    make_samples_since_version_2,
    make_samples_since_version_3,
    make_samples_since_version_4,
    travel,
)
from shrinkpath._files.archive import read_archive
from test_process import linux_only, posix_only, run

FIRST_SAMPLES = make_samples()
SECOND_SAMPLES = FIRST_SAMPLES | make_samples_since_version_2()
THIRD_SAMPLES = SECOND_SAMPLES | make_samples_since_version_3()
SAMPLES = THIRD_SAMPLES | make_samples_since_version_4()


def observe(result):
    """Everything that a user can read from a result, flattened."""
    if isinstance(result, Mapping):
        return {f"{name}.{k}": v for name, item in result.items() for k, v in observe(item).items()}
    names = [
        name for name in dir(result) if not name.startswith("_") and name not in ("folds", "path")
    ]
    seen = {name: getattr(result, name) for name in names if not callable(getattr(result, name))}
    if isinstance(result, sp.Moments | sp.CrossValidation):
        return seen | observe(
            sp.oem_path(result, tol=1e-12) if isinstance(result, sp.Moments) else result.path
        )
    if isinstance(result, sp.Baseline):
        return seen | {"survival": result.survival(travel(), [100, 500])}
    if isinstance(result, sp.Absorbed):
        return seen | {"predictions": result.predict(travel())}
    if getattr(result, "n_levels", None):
        return seen | {"link": result.predict(travel(), kind="link")}
    if not hasattr(result, "predict"):
        return seen
    data = travel() if "x0" not in result.feature_names else np.c_[travel()["ttme"], travel()["gc"]]
    lam = ["all"] if isinstance(result, sp.Path) else []
    seen["predictions"] = result.predict(data, *lam)
    if result.family == "conditional":
        seen["rule"] = result.predict(
            data | {"gc": data["gc"] + 0.5}, *lam, kind="class", rule="mean"
        )
    return seen


@pytest.mark.parametrize("name", SAMPLES)
def test_saving_and_pickling_change_nothing(name, tmp_path):
    result = SAMPLES[name]
    result.save(tmp_path / "no extension")
    assert os.listdir(tmp_path) == ["no extension"]
    for copy in (sp.load(tmp_path / "no extension"), pickle.loads(pickle.dumps(result))):
        assert type(copy) is type(result) and repr(copy) == repr(result)
        np.testing.assert_equal(observe(copy), observe(result))
        assert getattr(copy, "folds", None) is None
        assert name in ("moments", "baseline", "absorbed") or copy.summary() == result.summary()
    with np.load(tmp_path / "no extension", allow_pickle=False) as archive:
        assert json.loads(archive["header"].tobytes())["format_version"] == 4
        assert not any(840 in archive[key].shape for key in archive if key != "header")


@pytest.mark.parametrize(
    ("version", "name"),
    [
        *((1, name) for name in FIRST_SAMPLES),
        *((2, name) for name in SECOND_SAMPLES),
        *((3, name) for name in THIRD_SAMPLES),
        *((4, name) for name in SAMPLES),
    ],
)
def test_the_files_of_every_format_version_still_open(version, name):
    loaded, fresh = (
        observe(sp.load(SAVED / f"version_{version}" / f"{name}.npz")),
        observe(SAMPLES[name]),
    )
    # An old file keeps the numbers that a new fit would no longer give.
    changed = {"marginal": ["se", "p_value"], "limits": ["p_value"]} if version < 4 else {}
    if version < 3:
        changed |= {"effect": ["coef", "se", "cov", "p_value", "odds_ratio", "adjusted_for"]}
        changed |= dict.fromkeys(["fit", "glm"], ("lr_statistic", "lr_p_value"))
    stored = read_archive(SAVED / f"version_{version}" / f"{name}.npz", lambda state, _: state)
    fresh |= {key: stored.get(key, np.exp(stored["coef"])) for key in changed.get(name, ())}
    for key, value in fresh.items():
        if np.asarray(value).dtype.kind == "f":
            np.testing.assert_allclose(loaded[key], value, rtol=1e-7, atol=1e-8, err_msg=key)
        elif not key.endswith("n_iter"):
            np.testing.assert_equal(loaded[key], value, err_msg=key)


def test_an_older_path_becomes_an_estimator_that_refits_as_it_was_fitted(tmp_path):
    data = pd.DataFrame(travel())
    x, y = data[["mode", "ttme", "gc"]], data["choice"]
    then = {"standardize": True, "l1_ratio": 1, "n_lambdas": 5, "tol": 1e-11}
    path = sp.oem_path(x, y, family="binomial", penalty="mcp", **then)
    path.save(tmp_path / "new.npz")

    def as_version_3(header, _):
        header["format_version"] = 3
        for default in ("standardize", "l1_ratio"):
            del header["content"]["recipe"]["options"][default]

    old = sp.load(rewritten(tmp_path / "new.npz", tmp_path / "old.npz", as_version_3))
    refitted = old.to_sklearn(path.lambdas[2]).fit(x, y)
    np.testing.assert_allclose(refitted.coef_[0], path.coef[2], atol=1e-7)


def test_a_path_without_its_standard_deviations_is_whole_once_loaded(tmp_path):
    old = sp.load(SAVED / "version_1" / "path.npz")
    old.save(tmp_path / "again.npz")
    for path in (old, sp.load(tmp_path / "again.npz")):
        assert np.isnan(path._used_sd).tolist() == [True, True]
        with pytest.raises(ValueError, match="without its columns' standard deviations"):
            path.plot(standardize=True)


def rewritten(source, target, change):
    with np.load(source) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    np.savez(target, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    return target


class Trap:
    def __init__(self, marker):
        self.marker = marker

    def __reduce__(self):
        return os.mkdir, (self.marker,)


def test_foreign_newer_and_hostile_files(tmp_path):
    source, target = SAVED / "version_1" / "path.npz", tmp_path / "bad.npz"
    with pytest.raises(ValueError, match="format version 5.*upgrade"):
        sp.load(rewritten(source, target, lambda header, _: header.update(format_version=5)))
    trap = np.array([Trap(str(tmp_path / "sprung"))], dtype=object)
    for change in (
        lambda _, arrays: arrays.update(array_0=trap),
        lambda _, arrays: arrays.update(array_2=np.zeros(4)),
        lambda header, _: header["content"]["recipe"]["coding"].update(width=10**12),
    ):
        with pytest.raises(ValueError, match="damaged"):
            sp.load(rewritten(source, target, change))
    assert not (tmp_path / "sprung").exists()

    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        claim, {"descr": "|u1", "fortran_order": False, "shape": (10**13,)}
    )
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("header.npy", claim.getvalue())
    np.savez(tmp_path / "other.npz", x=np.zeros(3))
    np.savez_compressed(tmp_path / "bomb.npz", header=np.zeros(10**7, np.uint8))
    (tmp_path / "cut.npz").write_bytes(source.read_bytes()[:-200])
    (tmp_path / "empty.npz").touch()
    for name in ("huge", "other", "bomb", "cut", "empty"):
        with pytest.raises(
            ValueError, match=f"{name}.npz.* not a file saved by shrinkpath, or is damaged"
        ):
            sp.load(tmp_path / f"{name}.npz")


@linux_only
def test_mutated_files_under_a_cap_on_memory_and_time(tmp_path):
    code = """
        import os, pickle, random, resource, psutil
        from test_files import SAVED, rewritten
        room = psutil.Process().memory_info().vms + 300_000_000
        resource.setrlimit(resource.RLIMIT_AS, (room, room))
        target, draw, refused = os.environ["TARGET"], random.Random(0), 0
        ODD = [None, -1, 10**15, 1e300, "text", [], {}, [[1]], True, {"$array": "array_0"}]

        def scramble(header, _):
            node = header
            while True:
                key = draw.choice(list(node) if isinstance(node, dict) else range(len(node)))
                if not (isinstance(node[key], dict | list) and node[key] and draw.random() < 0.85):
                    node[key] = draw.choice(ODD)
                    return
                node = node[key]

        def attempt():
            try:
                return sp.load(target)
            except ValueError as error:
                assert not isinstance(error.__cause__, MemoryError) and target in str(error)

        for source in sorted(SAVED.glob("*/*.npz")):
            whole = repr(sound := sp.load(source)), pickle.dumps(sound)
            for _ in range(150):
                data = bytearray(source.read_bytes())
                at = draw.randrange(len(data))
                data[at : at + draw.choice([1, 1, 4, 10**6])] = draw.randbytes(draw.choice([1, 4]))
                open(target, "wb").write(data)
                result = attempt()
                assert result is None or (repr(result), pickle.dumps(result)) == whole
                rewritten(source, target, scramble)
                refused += attempt() is None
        print(refused)
    """
    assert int(run(code, TARGET=str(tmp_path / "mutant.npz"))) > 450


@posix_only
def test_a_kill_during_save_leaves_the_old_file_whole(tmp_path):
    SAMPLES["fit"].save(tmp_path / "model")
    code = """
        import os, resource, signal
        path = sp.oem_path(sp.datasets.rand_health(), "mdvis")
        if (child := os.fork()) == 0:
            signal.signal(signal.SIGXFSZ, signal.SIG_DFL)  # which kills it once it has written 5 kB
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
            path.save(os.environ["TARGET"])
        print(os.WTERMSIG(os.waitpid(child, 0)[1]) == signal.SIGXFSZ)
    """
    assert run(code, TARGET=str(tmp_path / "model")).strip() == "True"
    np.testing.assert_array_equal(sp.load(tmp_path / "model").coef, SAMPLES["fit"].coef)


@posix_only
def test_save_replaces_only_a_file_that_may_be_written(tmp_path, monkeypatch):
    fit = SAMPLES["fit"]
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "kept").write_text("kept")
    (tmp_path / "kept").chmod(0o444)
    for name, message in [("pipe", "pipe or a device"), ("kept", "read-only"), ("", "a folder")]:
        with pytest.raises(OSError, match=message):
            fit.save(tmp_path / name)
    assert (tmp_path / "pipe").is_fifo() and (tmp_path / "kept").read_text() == "kept"

    modes = []
    monkeypatch.setattr(os, "fsync", lambda file: modes.append(os.fstat(file).st_mode & 0o777))
    (tmp_path / "kept").chmod(0o640)
    fit.save(tmp_path / "kept")
    assert modes == [0o600] and (tmp_path / "kept").stat().st_mode & 0o777 == 0o640


def test_a_saved_formula_keeps_the_meaning_that_it_was_fitted_with():
    data = travel()
    fit = sp.load(SAVED / "version_2" / "remainder.npz")
    by_hand = np.c_[2 * data["ttme"] % 7, data["gc"] % 5, (data["hinc"] > 30) * data["invt"]]
    np.testing.assert_allclose(fit.predict(data), fit.intercept + by_hand @ fit.coef, 1e-12)
    assert fit.feature_names[1] == "I(gc %% 5)"


def test_a_wide_path_holds_and_saves_only_its_nonzeros(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(30, 20_000))
    path = sp.oem_path(x, x[:, -1] + rng.normal(size=30))
    lam = path.lambdas[-1]
    fitted = path.predict(x, lam)
    path.summary(lam), path.selected(lam), path.save(tmp_path / "path.npz")
    assert len(pickle.dumps(path._coef)) < (tmp_path / "path.npz").stat().st_size < 60_000
    assert "coef" not in vars(path)
    coef = sp.load(tmp_path / "path.npz").coef
    assert coef.shape == (len(path.lambdas), 20_000) and path.coef is path.coef
    np.testing.assert_array_equal((coef != 0).sum(axis=1), path.n_nonzero)
    np.testing.assert_allclose(x @ coef[-1] + path.intercept[-1], fitted)


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("columns", lambda columns: columns + 1),
        ("columns", lambda columns: columns - 1),
        ("columns", lambda columns: 0 * columns),
        ("starts", lambda starts: starts[::-1].copy()),
        ("starts", lambda starts: starts[1:]),
        ("values", lambda values: values[1:]),
    ],
)
def test_sparse_coefficients_that_do_not_fit_together_are_refused(part, change, tmp_path):
    def damage(header, arrays):
        name = header["content"]["coef"][part]["$array"]
        arrays[name] = change(arrays[name])

    with pytest.raises(ValueError, match="damaged.*coef"):
        sp.load(rewritten(SAVED / "version_2" / "path.npz", tmp_path / "bad.npz", damage))
