"""shrinkpath beside its peers, on the same data and lambdas, each in a process of its own.

python bench/compare.py [--quick] [--adelie PYTHON] [--plot FILE] [suite ...]

A peer that is not installed is listed as skipped. Memory is read from /proc, so it needs Linux.
"""

import argparse
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import shrinkpath as sp
from designs import Floats
from harness import describe_machine
from jobs import Job, all_jobs
from judge import judge

WORKERS = Path(__file__).parent / "peers"
R_PACKAGES = ("clogitL1", "survival", "glmnet", "ncvreg", "oem", "Cyclops")


@dataclass
class Run:
    tool: str
    #: Why there are no figures, if there are none.
    status: str = ""
    seconds: float = np.nan
    megabytes: float = np.nan
    coef: Floats | None = None
    lambdas: list[float] | None = None


@functools.cache
def command_for(tool: str, adelie: str) -> list[str] | None:
    if tool in R_PACKAGES:
        command = ["Rscript", str(WORKERS / "worker.R")]
        probe = ["Rscript", "-e", f"library(jsonlite); library({tool})"]
    else:
        python = adelie if tool == "adelie" else sys.executable
        command, probe = [python, str(WORKERS / "worker.py")], [python, "-c", f"import {tool}"]
    found = shutil.which(probe[0]) and subprocess.run(probe, capture_output=True).returncode == 0
    return command if found else None


def write_data(folder: Path, data: tuple[Any, ...]) -> None:
    """Column-major, which every peer prefers. The labels are the strata, or else ten folds."""
    x, y, labels = (*data, np.arange(len(data[1])) % 10)[:3]
    if scipy.sparse.issparse(x):
        x = x.tocsc()
        x.indices.astype(np.int32).tofile(folder / "rows.bin")
        x.indptr.astype(np.int32).tofile(folder / "starts.bin")
    (x.data if scipy.sparse.issparse(x) else np.ascontiguousarray(x.T)).tofile(folder / "x.bin")
    y.tofile(folder / "y.bin")
    labels.astype(np.int32).tofile(folder / "labels.bin")


def default_lambdas(job: Job, data: tuple[Any, ...]) -> list[float]:
    options: dict[str, Any] = {
        "standardize": job.standardize,
        "penalty": (*job.penalties, "lasso")[0],
    }
    if job.penalties == ("group_lasso",):
        options["groups"] = np.arange(data[0].shape[1]) // job.group_size
    if job.suite.startswith("table"):
        options |= {"n_lambdas": 101, "linear_steps": job.linear_steps, "lambda_min_ratio": 1e-5}
    if job.family == "conditional":
        return (
            sp.clogit_path(*data, n_cases="any", **options).lambdas.tolist()
            if job.penalties
            else [0.0]
        )
    options |= {"family": job.family, "max_dev_ratio": None if job.standardize else 1}
    return sp.oem_path(*data, **options).lambdas.tolist()


def run_tool(
    tool: str,
    folder: Path,
    description: dict[str, Any],
    arguments: argparse.Namespace,
    variant: str = "",
) -> Run:
    command = command_for(tool, arguments.adelie)
    if command is None:
        return Run(tool, "skipped: not installed")
    (folder / "job.json").write_text(json.dumps(description | {"variant": variant}))
    environment = os.environ | ({"SHRINKPATH_ISA": "avx2"} if variant == "AVX2 alone" else {})
    name = f"{tool}, {variant}" if variant else tool
    try:
        done = subprocess.run(
            [*command, str(folder), tool],
            capture_output=True,
            text=True,
            timeout=arguments.limit,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        return Run(name, f"stopped after {arguments.limit:g} s")
    if done.returncode != 0:
        return Run(name, f"failed: {' '.join(done.stderr.split())[-100:]}")
    coef = np.fromfile(folder / "coef.bin").reshape(-1, description["p"] + 1)
    return Run(name, coef=coef, **json.loads((folder / "result.json").read_text()))


def print_row(*cells: str) -> None:
    print("|", " | ".join([*cells, *[""] * (8 - len(cells))]), "|", flush=True)


def report(
    job: Job, data: tuple[Any, ...], lambdas: Floats, own: list[Run], peers: list[Run]
) -> None:
    """Times and objectives are relative to the first of shrinkpath's `own` runs."""
    ours = own[0]
    base = judge(job, data, lambdas, ours.coef)[0]
    fastest = min((run.seconds for run in peers if not run.status), default=np.nan)
    for run in (*own, *peers):
        cells = [job.name if run is ours else "", run.tool]
        if run.status:
            print_row(*cells, run.status)
            continue
        quality = ["", ""]
        if len(run.coef):
            objective, violation = judge(job, data, lambdas, run.coef)
            quality = [f"{violation:.0e}", f"{(objective / base[: len(objective)] - 1).max():.0e}"]
        ratio = run.seconds / ours.seconds
        target = job.targets.get(
            run.tool, job.targets.get("fastest") if run.seconds == fastest else None
        )
        verdict = f"{'met' if ratio >= target else 'MISSED'}: {target:g}" if target else ""
        shown = f"{ratio:.3g}" if ratio < 100 else f"{ratio:.0f}"
        print_row(*cells, f"{run.seconds:.3g}", shown, f"{run.megabytes:.0f}", *quality, verdict)


def compare(job: Job, arguments: argparse.Namespace) -> list[Run]:
    """Prints the job's rows, and returns shrinkpath's run and the peers'."""
    try:
        data = job.data()
    except ModuleNotFoundError as error:
        print_row(job.name, "", f"skipped: the data need {error.name}")
        return []
    description = {k: v for k, v in vars(job).items() if k != "data"} | {"budget": 1.0}
    description |= dict(
        zip("np", data[0].shape, strict=True), sparse=scipy.sparse.issparse(data[0])
    )
    description["lambdas"] = default_lambdas(job, data)
    peers = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_data(folder, data)
        for tool in job.peers:
            peers.append(run_tool(tool, folder, description, arguments))
            if tool == "clogitL1" and peers[-1].lambdas:
                description["lambdas"] = peers[-1].lambdas
        own = [
            run_tool("shrinkpath", folder, description, arguments, v) for v in ("", *job.variants)
        ]
    if own[0].status:
        sys.exit(f"shrinkpath on {job.name}: {own[0].status}")
    report(job, data, np.array(description["lambdas"]), own, peers)
    return [own[0], *peers]


def plot(results: list[tuple[Job, list[Run]]], file: str) -> None:
    """Against its fastest peer: each job with a target or that a peer wins, or else every job."""
    import matplotlib.pyplot as plt

    rows, no_targets = [], not any(job.targets for job, _ in results)
    for job, runs in results:
        timed = [run for run in runs[1:] if not run.status]
        best = min(timed, key=lambda run: run.seconds, default=None)
        if best and (no_targets or job.targets or best.seconds < runs[0].seconds):
            rows.append((job.name, best.tool, best.seconds / runs[0].seconds))
    if not rows:
        sys.exit("There is nothing to plot, since no peer ran.")
    _, ax = plt.subplots(figsize=(8, 1 + 0.24 * len(rows)), layout="constrained")
    names, tools, ratios = zip(*rows, strict=True)
    colours = ["C0" if ratio >= 1 else "C3" for ratio in ratios]
    ax.barh(names, np.subtract(ratios, 1), left=1, height=0.7, color=colours)
    for place, (tool, ratio) in enumerate(zip(tools, ratios, strict=True)):
        label = f"{ratio:,.{int(ratio < 10)}f} × {tool}"
        ax.text(1.07 * max(ratio, 1), place, label, va="center", fontsize=8)
    ax.set(xscale="log", xlim=(0.7 * min(1, *ratios), 8 * max(ratios)))
    ax.set_xlabel("times as fast as the fastest peer")
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.tick_params(axis="y", labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
    plt.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    suites = list(dict.fromkeys(job.suite for job in all_jobs(False)))
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(suites)}; by default all")
    parser.add_argument("--quick", action="store_true", help="small sizes, without targets")
    parser.add_argument("--adelie", default=sys.executable, help="the Python that has adelie")
    parser.add_argument("--limit", type=float, default=600, help="seconds before a tool is stopped")
    parser.add_argument("--plot", help="write a picture of the ratios here")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(suites):
        parser.error(f"there is no suite {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", sp.DataWarning)
    describe_machine()
    results = []
    for suite in arguments.suites or suites:
        print(f"\n### {suite}\n")
        print("| job | tool | seconds | ratio | extra MB | violation | excess objective | target |")
        print("| --- " * 8 + "|")
        results += [
            (job, compare(job, arguments))
            for job in all_jobs(arguments.quick)
            if job.suite == suite
        ]
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
