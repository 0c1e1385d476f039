"""What differs between Linux, Windows and macOS: memory, cores, names of files and encodings."""

import os
import stat
import sys

import numpy as np
import pandas as pd
import psutil
import pyreadstat
import pytest
import shrinkpath as sp
from oracle import assert_same
from test_process import run

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["größe", "y"])
FRAME["town"] = ["Łódź", "東京", "Genève"] * 20
FIT = sp.glm_fit(FRAME, "y")


def test_the_limit_on_memory_is_the_machines():
    limit, installed = sp._core.memory_limit(), psutil.virtual_memory().total
    # Only Linux has control groups, which may allow less.
    assert 0 < limit <= installed if sys.platform == "linux" else limit == installed


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS lets a process use every core")
def test_the_default_threads_are_the_cores_that_the_process_may_use(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    process = psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:1])
    try:
        printed = run("sp.show_config()")
    finally:
        process.cpu_affinity(cores)
    assert "threads: 1 " in printed


def test_omp_num_threads_limits_the_default_with_or_without_openmp():
    assert "threads: 1 " in run("sp.show_config()", OMP_NUM_THREADS="1")


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "parquet", "xlsx", "dta", "sav"])
def test_the_names_of_files_and_their_text_may_be_in_any_script(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = f"plain.{suffix}"
    if suffix == "sav":
        pyreadstat.write_sav(FRAME, plain)
    elif suffix == "dta":
        FRAME.to_stata(plain, version=118, write_index=False)
    else:
        writer = {"parquet": FRAME.to_parquet, "xlsx": FRAME.to_excel}.get(suffix, FRAME.to_csv)
        writer(plain, index=False)
    (folder := tmp_path / "données 東京").mkdir()
    os.rename(plain, file := folder / f"Łódź #1.{suffix}")
    for given in (file, os.path.relpath(file)):
        fit = sp.glm_fit(given, "y")
        assert fit.feature_names == FIT.feature_names
        assert_same(fit.coef, FIT.coef, 1e-9)
    # Windows would refuse if a reader had left the file open.
    file.unlink()


def test_results_and_tables_are_written_alike_everywhere(tmp_path):
    for _ in range(2):
        FIT.save(tmp_path / "modèle 東京")
    assert os.listdir(tmp_path) == ["modèle 東京"]
    assert sp.load(tmp_path / "modèle 東京").feature_names == FIT.feature_names
    for writer in ("to_csv", "to_html", "to_latex"):
        getattr(sp.table(FIT), writer)(tmp_path / writer)
        assert "東京" in (tmp_path / writer).read_text("utf-8")


def test_summaries_can_be_printed_in_any_encoding():
    code = """
        data = sp.datasets.endometrial()
        for call in (sp.clogit_fit, sp.clogit_path, sp.xval_clogit):
            result = call(data, "case ~ est + gall + hyp", "stratum")
            print(result, result.summary())
    """
    assert "gall" in run(code, PYTHONIOENCODING="ascii")


def test_a_read_only_file_is_not_replaced(tmp_path):
    (file := tmp_path / "kept").write_bytes(b"kept")
    file.chmod(stat.S_IREAD)
    with pytest.raises(PermissionError, match="read-only"):
        FIT.save(file)
    assert file.read_bytes() == b"kept"


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks a file that is open")
def test_saving_over_an_open_file_names_the_cause_and_keeps_the_file(tmp_path):
    (file := tmp_path / "model").write_bytes(b"kept")
    with open(file, "rb"), pytest.raises(PermissionError, match="a program has it open"):
        FIT.save(file)
    assert file.read_bytes() == b"kept" and os.listdir(tmp_path) == ["model"]


@pytest.mark.skipif(sys.platform == "linux", reason="Linux hides a file only by its name")
def test_a_file_that_is_marked_as_hidden_is_no_data(tmp_path):
    FRAME.to_csv(tmp_path / "data.csv", index=False)
    (hidden := tmp_path / "Thumbs.db").write_bytes(b"no data")
    if sys.platform == "win32":
        import ctypes

        assert ctypes.windll.kernel32.SetFileAttributesW(str(hidden), stat.FILE_ATTRIBUTE_HIDDEN)
    else:
        os.chflags(hidden, stat.UF_HIDDEN)
    assert_same(sp.glm_fit(tmp_path, "y").coef, FIT.coef, 1e-9)


def test_the_order_of_a_folders_files_does_not_depend_on_its_separator(tmp_path):
    # B lies between the slash and the backslash.
    for name, rows in [("a", FRAME[:30]), ("aB", FRAME[30:])]:
        (tmp_path / name).mkdir()
        rows.drop(columns="y").to_parquet(tmp_path / name / "part.parquet", index=False)
    assert_same(sp.glm_fit(tmp_path, FRAME.y.to_numpy()).coef, FIT.coef, 1e-9)
