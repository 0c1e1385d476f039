"""Instruction sets, threads, signals and forks. Most need a process of their own."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
import threadpoolctl
from oracle import FAMILIES, assert_same, simulate

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork, pipes or POSIX file modes")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v, /proc or libgomp")


def run(code, **environment):
    prelude = "import numpy as np, shrinkpath as sp\n"
    done = subprocess.run(
        [sys.executable, "-c", prelude + textwrap.dedent(code)],
        cwd=Path(__file__).parent,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_instruction_set_and_thread_count_agree(tmp_path):
    code = """
        import os
        from oracle import FAMILIES, simulate
        sp.show_config()
        results = {}
        for family in FAMILIES:
            for shape in [(30_000, 37), (150, 3000)]:
                data = simulate(family, *shape)
                for threads, order in [(1, "C"), (2, "F"), (3, "C")]:
                    cv = data.with_x(np.asarray(data.x, order=order)).xval(
                        threads=threads, n_folds=3, n_lambdas=5, lambda_min_ratio=0.3, tol=1e-13
                    )
                    results[f"{family} {shape}/{threads}"] = np.c_[cv.path.coef, cv.cv_mean]
        np.savez(os.environ["OUTPUT"], **results)
    """
    runs, names = [], ["baseline", "avx2", "avx512"]
    for cap in names:
        printed = run(code, SHRINKPATH_ISA=cap, OUTPUT=str(tmp_path / f"{cap}.npz"))
        assert names.index(printed.split("instruction set: ")[1].split()[0]) <= names.index(cap)
        runs.append(dict(np.load(tmp_path / f"{cap}.npz")))
    for results in runs:
        for key, values in results.items():
            assert_same(values, runs[0][key.split("/")[0] + "/1"], 1e-12)


def test_an_unknown_instruction_set_is_an_error():
    code = """
        try:
            sp.oem_path(np.eye(3), [1, 2, 3])
        except ValueError as error:
            print(error)
    """
    assert "SHRINKPATH_ISA must be" in run(code, SHRINKPATH_ISA="sse9")


@pytest.mark.parametrize("family", FAMILIES)
def test_calls_from_many_threads_repeat_to_the_bit(family):
    data = simulate(family, n=6000, p=40)

    def fit(_):
        cv = data.xval(n_lambdas=10, n_folds=3, threads=2, penalty="scad")
        return np.c_[cv.path.coef, cv.cv_mean]

    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(fit, range(6)):
            np.testing.assert_array_equal(result, fit(0))


def test_long_passes_run_in_openmp_regions_and_small_fits_do_not(route, capsys):
    sp.show_config()
    has_openmp = "OpenMP" in capsys.readouterr().out
    for family, n in [("gaussian", 40_000), ("binomial", 400_000), ("gaussian", 300)]:
        probe = route()
        simulate(family, n, 90 if n > 300 else 8).path(threads=2)
        assert probe.seen.get("OpenMP threads") == (2 if has_openmp and n > 300 else None)


def test_large_work_is_cut_into_a_task_for_each_of_32_threads(route):
    rng, grid = np.random.default_rng(0), {"n_lambdas": 4, "lambda_min_ratio": 0.7, "tol": 1e-10}
    tall, square = rng.standard_normal((20_000, 60)), rng.standard_normal((2200, 2000), np.float32)
    sparse = scipy.sparse.random(2200, 2000, density=0.1, format="csr", random_state=0)
    wide = rng.standard_normal((100, 70_000), np.float32)
    for call, x, family, loops in [
        (sp.oem_path, tall, "gaussian", ["cross-product tasks"]),
        (sp.xval_oem, square, "gaussian", ["cross-product tasks", "threads at work on paths"]),
        (sp.xval_oem, sparse, "gaussian", ["cross-product tasks"]),
        (sp.oem_path, tall, "binomial", ["gradient tasks", "Gram tasks"]),
        (sp.oem_path, wide, "gaussian", ["gradient tasks"]),
    ]:
        y = x[:, :3] @ np.ones(3) + rng.normal(size=x.shape[0]) > 0
        probe = route()
        many = call(x, y, family=family, threads=32, **grid)
        assert all(probe.seen[loop] >= 32 for loop in loops), probe.seen
        few = call(x, y, family=family, threads=2, **grid)
        assert_same(getattr(many, "cv_mean", many.coef), getattr(few, "cv_mean", few.coef), 1e-8)


@pytest.mark.skipif(sp._core.threading != "OpenMP", reason="threadpoolctl limits only OpenMP")
def test_threadpoolctl_limits_the_default(capsys):
    with threadpoolctl.threadpool_limits(1):
        sp.show_config()
    assert "threads: 1" in capsys.readouterr().out


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        "sp.oem_path(np.broadcast_to(np.arange(600.0), (10**7, 600)), np.zeros(10**7), threads=T)",
        "simulate('gaussian', rho=1 - 1e-7).path(solver='oem', lambdas=[0], tol=1e-15, "
        "max_iter=10**12, threads=T)",
        "simulate('conditional', 20_000, 50).xval(n_folds=2000, threads=T)",
        "sp.oem_path(lambda: [(np.broadcast_to(1.0, (10**7, 600)), np.zeros(10**7))], threads=T)",
        "sp.oem_path(*data, tol=1e-12, lambda_min_ratio=1e-9, max_dev_ratio=1, threads=T)",
    ],
    ids=["a pass", "a small solve", "folds", "a chunk", "a sparse solve"],
)
def test_ctrl_c_stops_a_fit_and_the_next_one_works(call, threads):
    # The timer is a Python thread, so it also shows that the GIL is released.
    code = f"""
        import signal, threading, time
        from oracle import simulate
        signal.signal(signal.SIGINT, signal.default_int_handler)
        T, sent = {threads}, []
        import scipy.sparse
        rng = np.random.default_rng(0)
        data = scipy.sparse.random(20_000, 20_000, 1e-3, random_state=rng), rng.random(20_000)
        def interrupt():
            sent.append(time.process_time())  # the clock also counts the time of other programs
            signal.raise_signal(signal.SIGINT)
        threading.Timer(0.6, interrupt).start()
        try:
            {call}
        except KeyboardInterrupt:
            print(time.process_time() - sent[0] < T, simulate("gaussian").path().converged.all())
    """
    assert run(code).split() == ["True", "True"]


def test_ctrl_c_stops_curves_at_millions_of_times():
    code = """
        import signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng = np.random.default_rng(0)
        x, y = rng.random((100_000, 1)), (rng.random(100_000), np.ones(100_000))
        baseline, times = sp.cox_fit(x, y).baseline(x, y=y), rng.random(20_000_000)
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        began = time.process_time()
        try:
            baseline.survival(x[:1], times)
        except KeyboardInterrupt:
            print(time.process_time() - began < 1)
    """
    assert run(code).split() == ["True"]


@linux_only
def test_a_forked_child_fits_beside_scikit_learns_openmp():
    code = """
        import os
        from oracle import simulate
        from sklearn.cluster import KMeans
        data = simulate("gaussian", 30_000, 90)  # enough for an OpenMP region of our own
        KMeans(3, n_init=1).fit(data.x[:, :40])
        expected = data.xval(threads=2).cv_mean
        if (child := os.fork()) == 0:
            os._exit(int(not np.array_equal(data.xval(threads=2).cv_mean, expected)))
        print(os.waitpid(child, 0)[1], np.array_equal(data.xval(threads=2).cv_mean, expected))
    """
    assert run(code).split() == ["0", "True"]


def test_importing_and_fitting_load_no_optional_package():
    code = """
        import sys
        sp.xval_clogit(sp.datasets.endometrial(), "case", "stratum").summary()
        optional = {"scipy", "pandas", "polars", "pyarrow", "sklearn", "matplotlib", "dask"}
        print(sorted(optional & sys.modules.keys()), sp.sklearn.PathRegressor.__name__)
    """
    assert run(code).strip() == "[] PathRegressor"


def test_a_progress_bar_appears_only_when_wanted(capsys):
    data = simulate("conditional", n=20_000, p=40)
    data.xval(n_folds=3)
    assert capsys.readouterr().err == ""
    data.xval(n_folds=3, progress=True)
    assert "/400" in capsys.readouterr().err


@pytest.mark.parametrize("x", ["x", "lambda: [x]"], ids=["in memory", "in chunks"])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_fit_in_a_daemon_thread_lets_the_process_end(x, threads):
    code = f"""
        import sys, threading, time
        x = np.random.default_rng(0).normal(size=(20_000, 100))
        y = x[:, 0] + np.sin(np.arange(20_000)) > 0
        def work():
            while True:
                sp.xval_oem({x}, y, family="binomial", penalty="mcp", threads={threads}, memory=0)
        threading.Thread(target=work, daemon=True).start()
        class Slow:  # it keeps Python exiting until the thread has asked for the lock
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        slow = Slow()
        time.sleep(0.3)
        print("ending")
    """
    assert run(code).strip() == "ending"


@linux_only
def test_our_threads_have_every_core_although_openmp_binds_its_own():
    code = """
        import os, threading
        from oracle import simulate
        data, seen = simulate("binomial", 3000, 100), set()
        known = set(os.listdir("/proc/self/task"))
        fit = threading.Thread(target=lambda: data.xval(threads=2, penalty="mcp"))
        fit.start()
        while fit.is_alive():
            for task in set(os.listdir("/proc/self/task")) - known:
                try:
                    seen |= os.sched_getaffinity(int(task))
                except ProcessLookupError:
                    pass
        print(sorted(seen))
    """
    assert run(code, OMP_PROC_BIND="true").strip() == str(sorted(os.sched_getaffinity(0)))


CAPPED = """
    import resource, psutil, scipy.interpolate
    from sklearn.model_selection import LeaveOneOut
    def cap(megabytes):
        limit = psutil.Process().memory_info().vms + megabytes * 10**6
        resource.setrlimit(resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))
    rng = np.random.default_rng(0)
"""


@linux_only
def test_limits_come_before_the_work_under_a_cap_on_memory_and_time():
    code = """
    small = dict(zip(["y", "a", "b", *(f"x{j}" for j in range(26))], rng.normal(size=(29, 2000))))
    tall = dict(zip("yab", rng.normal(size=(3, 10**6))))
    cells = {"y": tall["y"], "a": np.arange(10**6) % 4000, "b": np.arange(10**6) % 3999}
    cap(600)
    resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
    for call in [
        lambda: sp.glm_fit(small, "y ~ ns(a, 1000):ns(b, 1000)"),
        lambda: sp.oem_path(small, "y ~ ns(a, 300):ns(b, 300)"),
        lambda: sp.oem_path(lambda: [small], "y ~ ns(a, 100):ns(b, 100)", n_lambdas=10**5),
        lambda: sp.oem_path(tall, "y ~ bs(a, 1000)"),
        lambda: sp.oem_path(cells, "y ~ C(a):C(b)"),
        lambda: sp.oem_path(small, "y ~ " + "*".join(list(small)[1:])),
        lambda: sp.oem_path(small, "y ~ .^20"),
        lambda: sp.xval_oem(tall, "y", n_folds=10**6),
        lambda: sp.xval_oem(tall, "y", folds=np.arange(10**6)),
        lambda: sp.xval_oem(lambda: [tall], "y", folds=np.arange(10**6)),
        lambda: sp.xval_oem(tall, "y", folds=LeaveOneOut()),
        lambda: sp.glm_fit(np.broadcast_to(1.0, (10, 5000)), np.arange(10)),
    ]:
        try:
            call()
        except ValueError as error:
            print(error)
    """
    causes = ["GB of memory"] * 4 + ["limit of 2,000,000"] + ["100,000 terms"] * 2
    causes += ["folds"] * 4 + ["GB of memory"]
    for message, cause in zip(run(CAPPED + code).splitlines(), causes, strict=True):
        assert cause in message


@linux_only
def test_a_fit_does_without_the_threads_that_it_cannot_start():
    code = """
    x, y = rng.normal(size=(400_000, 100)), rng.normal(size=400_000)
    expected = sp.oem_path(x, y, threads=1).coef
    cap(600)
    print(np.allclose(sp.oem_path(x, y, threads=64).coef, expected))
    """
    assert run(CAPPED + code).strip() == "True"
