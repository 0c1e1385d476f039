"""Data beyond memory, and growth at ten times the usual size. It writes 5 GB of scratch files.

python bench/scale.py [case ...]
"""

import multiprocessing
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import designs
import numpy as np
import shrinkpath as sp
from harness import Figure, extra_megabytes, own_megabytes, ratio, seconds
from targets import run


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that memory freed by earlier work cannot hide what this work needs."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def fit_memory_map(folder: Path) -> tuple[float, float]:
    x, y = np.load(folder / "x.npy", mmap_mode="r"), np.load(folder / "y.npy")
    peak = own_megabytes() + extra_megabytes(lambda: sp.oem_path(x, y))
    return peak, seconds(lambda: sp.oem_path(x, y), 3)


def memory_map() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        for letter, values in zip("xy", designs.tall(10**6, 250), strict=True):
            np.save(Path(name) / f"{letter}.npy", values)
        peak, taken = in_new_process(fit_memory_map, Path(name))
    yield Figure("memory map, 10^6 × 250: the whole process", peak, "MB", 100, f"{taken:.3g} s")


def fit_parquet(files: list[Path]) -> tuple[float, float, float]:
    import pyarrow.dataset as ds

    dataset = ds.dataset(files)
    peak = own_megabytes() + extra_megabytes(lambda: sp.xval_oem(dataset, "y"))

    def only_read() -> None:
        for _ in dataset.to_batches():
            pass

    return peak, seconds(lambda: sp.xval_oem(dataset, "y"), 3, 20), seconds(only_read, 3, 20)


def parquet() -> Iterator[Figure]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # The first is stored plainly, and the second through dictionaries.
    for kind, digits, codec in [("random doubles", None, "snappy"), ("3 decimals", 3, "zstd")]:
        peaks = []
        with tempfile.TemporaryDirectory() as name:
            files = [Path(name) / f"{k:02}.parquet" for k in range(40)]
            values = np.column_stack(designs.tall(500_000, 25))
            values = values if digits is None else values.round(digits)
            table = pa.table(list(values.T), names=[*(f"x{j}" for j in range(25)), "y"])
            pq.write_table(table, files[0], row_group_size=125_000, compression=codec)
            for file in files[1:]:
                shutil.copy(files[0], file)
            for count in (4, 40):
                peak, ours, reading = in_new_process(fit_parquet, files[:count])
                peaks.append(peak)
                what = f"ten-fold, Parquet, {count * 500_000:,} × 25, {kind}"
                yield ratio(what, ours, reading, "reading", 1.5)
        detail = f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB"
        yield Figure("  peak memory at ten times the rows", peaks[1] / peaks[0], "×", 1.25, detail)


def files_that_fit() -> Iterator[Figure]:
    import pandas as pd

    x, y = designs.tall(200_000, 50, binary=True)
    frame = pd.DataFrame(x).add_prefix("x").assign(y=y)
    with tempfile.TemporaryDirectory() as name:
        parquet, csv = Path(name) / "rows.parquet", Path(name) / "rows.csv"
        frame.to_parquet(parquet, row_group_size=50_000)
        frame.to_csv(csv, index=False)
        in_memory, from_parquet, from_csv = (
            seconds(partial(sp.xval_oem, source, "y", family="binomial"), 5, 20)
            for source in (frame, parquet, csv)
        )
        reading = seconds(lambda: pd.read_csv(csv), 3)
    what = "ten-fold logistic, 200,000 × 50"
    yield ratio(f"{what}, from Parquet", from_parquet, in_memory, "the frame", 1.3)
    yield ratio(f"{what}, from CSV", from_csv, reading + in_memory, "read_csv and the frame", 1.2)


def csv_files(rows: int = 200_000, columns: int = 6000) -> Iterator[Figure]:
    """A linear fit is so quick that these times are nearly all reading."""
    import pandas as pd

    def both_ways(n: int, p: int) -> tuple[float, float]:
        x, y = designs.tall(n, p)
        with tempfile.TemporaryDirectory() as name:
            file = Path(name) / "rows.csv"
            pd.DataFrame(x).add_prefix("x").assign(y=y).to_csv(file, index=False)
            ours = seconds(lambda: sp.oem_path(file, "y"), 5, 20)
            return ours, seconds(lambda: sp.oem_path(pd.read_csv(file), "y"), 5, 20)

    what = f"linear lasso, {rows:,} × 50, from CSV"
    yield ratio(what, *both_ways(rows, 50), "read_csv and the frame", 1.2)
    ours, theirs = both_ways(100, columns)
    detail = f"{ours:.3g} s against {theirs:.3g} s for read_csv and the frame"
    yield Figure(f"linear lasso, 100 × {columns:,}, from CSV", ours - theirs, "s more", 1.5, detail)


def fit_csv(file: Path) -> tuple[float, float]:
    start = time.perf_counter()
    peak = own_megabytes() + extra_megabytes(lambda: sp.oem_path(file, "y"))
    return peak, time.perf_counter() - start


def large_csv() -> Iterator[Figure]:
    import pandas as pd

    x, y = designs.tall(20_000, 25)
    notes = np.resize(["seen once", 'called, and\nsaid "later"'], len(y))
    frame = pd.DataFrame(x).add_prefix("x").assign(y=y, note=notes)
    header, rows = frame.to_csv(index=False).encode().split(b"\n", 1)
    with tempfile.TemporaryDirectory() as name:
        with open(file := Path(name) / "rows.csv", "wb") as stream:
            stream.writelines([header + b"\n", *[rows] * (2 * 10**9 // len(rows) + 1)])
        peak, taken = in_new_process(fit_csv, file)
    what = "2 GB of CSV with quoted line breaks: the whole process"
    yield Figure(what, peak, "MB", 400, f"{taken:.3g} s")


def passes() -> Iterator[Figure]:
    x, y = designs.tall(10**5, 100, binary=True)
    count = 0

    def chunks() -> Iterator[tuple[Any, Any]]:
        nonlocal count
        count += 1
        yield from zip(np.split(x, 5), np.split(y, 5), strict=True)

    for fit in (sp.oem_path, sp.xval_oem):
        count = 0
        fit(chunks, family="binomial", memory=0)
        yield Figure(f"logistic lasso in chunks, {fit.__name__}", count, "passes", 50)


def make_call(limit: str, size: int) -> Callable[[], Any]:
    if limit == "columns for moments":
        data: Any = designs.tall(20_000, size)
        return lambda: sp.Moments.from_data(*data)
    if limit == "rows in a stratum":
        data = designs.matched(1, size, size // 2, 20, size=0.5)
        return lambda: sp.clogit_path(*data)
    if limit == "lambdas":
        data = designs.tall(10_000, 200)
        return lambda: sp.xval_oem(*data, n_lambdas=size)
    x, y = designs.tall(50_000, 5)
    data = {"x": x[:, 0], "level": np.arange(50_000) % size}
    return lambda: sp.oem_path(data, y, categorical=["level"])


def measure_call(limit: str, size: int) -> tuple[float, float]:
    call = make_call(limit, size)
    return extra_megabytes(call), seconds(call, 3)


def growth() -> Iterator[Figure]:
    """The usual size, and how much more work ten times that is."""
    limits = {
        "columns for moments": (200, 100),
        "rows in a stratum": (5000, 10),
        "lambdas": (100, 10),
        "dummy levels": (100, 100),
    }
    for limit, (usual, need) in limits.items():
        small, large = (in_new_process(measure_call, limit, size) for size in (usual, 10 * usual))
        detail = (
            f"the work grows {need} ×; {small[0]:.1f} MB to {large[0]:.1f} MB; {large[1]:.2g} s"
        )
        yield Figure(
            f"{limit}, {usual:,} to {10 * usual:,}",
            large[1] / small[1],
            "× the time",
            1.3 * need,
            detail,
        )


if __name__ == "__main__":
    cases = (memory_map, parquet, files_that_fit, csv_files, large_csv, passes, growth)
    run({case.__name__: case for case in cases}, __doc__)
