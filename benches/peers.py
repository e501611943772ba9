"""Kriging against gstools and tuned numpy, on the same inputs in one run.

pip install -r benches/requirements.txt && cargo build --release && python3 benches/peers.py

It fails if a ratio falls short of what has been reached, so run it on an idle machine.
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gstools
import numpy as np
from harness import BINARY
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dtrmm
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_info, threadpool_limits

Array = NDArray[np.float64]
Peer = Callable[[Array, Array], Array]

GAUGES, TARGETS = 300, 35_000
NUGGET, SILL, LENGTH_M = 1.5, 12.0, 25_000.0
CORES = os.cpu_count() or 1
LEAST_RATIOS = {"gstools": 25, "numpy": 2.5}
LEAST_COMMAND_RATIO = 20
MOST_GAP = 1e-6


def drift(rows: Array) -> Array:
    return np.column_stack([np.ones(len(rows)), rows[:, :2] / 1e5, rows[:, 2]])


def with_gstools(gauges: Array, targets: Array) -> Array:
    model = gstools.Exponential(dim=2, var=SILL, len_scale=LENGTH_M, nugget=NUGGET)
    kriging = gstools.krige.ExtDrift(model, gauges[:, :2].T, gauges[:, 3], drift(gauges)[:, 1:].T, exact=False)
    return np.column_stack(kriging(targets[:, :2].T, ext_drift=drift(targets)[:, 1:].T, return_var=True))


def with_numpy(gauges: Array, targets: Array) -> Array:
    """Invert the Cholesky factor once, then take a triangular product for each block of 512 targets."""
    covariance = SILL * np.exp(-cdist(gauges[:, :2], gauges[:, :2]) / LENGTH_M) + NUGGET * np.eye(len(gauges))
    whitener = np.asfortranarray(solve_triangular(np.linalg.cholesky(covariance), np.eye(len(gauges)), lower=True))
    basis, triangle = np.linalg.qr(whitener @ drift(gauges))
    values = whitener @ gauges[:, 3]
    along = basis.T @ values
    residual = values - basis @ along
    trend = solve_triangular(triangle, drift(targets).T, trans="T")
    results = np.empty((len(targets), 2))
    for start in range(0, len(targets), 512):
        block = slice(start, start + 512)
        cross = cdist(targets[block, :2], gauges[:, :2])
        cross *= -1 / LENGTH_M
        whitened = dtrmm(SILL, whitener, np.exp(cross, out=cross).T, lower=1, overwrite_b=1)
        unexplained = trend[:, block] - basis.T @ whitened
        results[block, 0] = residual @ whitened + along @ trend[:, block]
        results[block, 1] = SILL + NUGGET - np.einsum("ij,ij->j", whitened, whitened) + (unexplained**2).sum(axis=0)
    return results


def best_seconds(peer: Peer, gauges: Array, targets: Array, runs: int) -> float:
    """The median time, on one thread or on all, whichever is better."""
    medians = []
    for threads in (1, CORES):
        gstools.config.NUM_THREADS = threads
        seconds = []
        with threadpool_limits(threads):
            for _ in range(runs):
                started = time.perf_counter()
                peer(gauges, targets)
                seconds.append(time.perf_counter() - started)
        medians.append(statistics.median(seconds))
    return min(medians)


def with_command(gauges: Array, targets: Array, folder: Path) -> tuple[float, Array]:
    """The median time of `rain krige` as a whole process, from CSV files to a CSV file, and its results."""
    for name, rows in (("gauges", gauges), ("targets", targets[:, :3])):
        header = ",".join(["easting", "northing", "radar_mm", "rain_mm"][: rows.shape[1]])
        (folder / f"{name}.csv").write_text("\n".join([header, *(",".join(map(repr, row)) for row in rows.tolist())]))
    command = [str(BINARY), "rain", "krige", "--gauges", "gauges.csv", "--targets", "targets.csv"]
    command += ["--method", "drift-xy-radar", "--variogram", f"exponential,{NUGGET},{SILL},{LENGTH_M}"]
    seconds = []
    for _ in range(15):
        with (folder / "results.csv").open("wb") as output:
            started = time.perf_counter()
            subprocess.check_call(command, cwd=folder, stdout=output)
            seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), np.loadtxt(folder / "results.csv", delimiter=",", skiprows=1)[:, 2:]


def main() -> None:
    random = np.random.default_rng(1)
    rows = random.uniform([100e3, 550e3, 0, 0], [400e3, 970e3, 10, 5], (GAUGES + TARGETS, 4))
    rows[:, 3] += rows[:, 2]
    rows[GAUGES:, 3] = -1
    gauges, targets = rows[:GAUGES], rows[GAUGES:]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.json")
        path.write_text(json.dumps(rows.tolist()))
        command = ["cargo", "bench", "--quiet", "--bench", "kriging"]
        ours = json.loads(subprocess.check_output(command, env={**os.environ, "KRIGING_INPUT": str(path)}))
        command_seconds, command_results = with_command(gauges, targets, Path(folder))
    if np.abs(command_results - ours["results"]).max() > MOST_GAP:
        raise SystemExit("the command disagrees with the library")

    kernels = {pool.get("architecture") for pool in threadpool_info()}
    print(f"{CORES} cores; BLAS kernels {kernels}; gstools-core in use: {gstools.config.USE_GSTOOLS_CORE}")
    share = GAUGES**2 * TARGETS / ours["seconds"] / ours["product_flops"]
    print(f"trunkwatch {ours['seconds']:.4f} s, {share:.0%} of {ours['product_flops'] / 1e9:.0f} GFLOP/s")
    print(f"trunkwatch merged {ours['merged_seconds']:.4f} s")
    is_short = False
    for name, peer, runs in (("gstools", with_gstools, 3), ("numpy", with_numpy, 9)):
        gap = np.abs(peer(gauges, targets) - ours["results"]).max()
        if gap > MOST_GAP:
            raise SystemExit(f"{name} disagrees by {gap}")
        seconds = best_seconds(peer, gauges, targets, runs)
        print(f"{name} {seconds:.4f} s, {seconds / ours['seconds']:.1f} times as long; agrees to {gap:.0e}")
        is_short |= seconds / ours["seconds"] < LEAST_RATIOS[name]
        if name == "gstools":
            print(
                f"  and {seconds / command_seconds:.1f} times as long as all of `rain krige`, {command_seconds:.4f} s"
            )
            is_short |= seconds / command_seconds < LEAST_COMMAND_RATIO
    if is_short:
        raise SystemExit("a ratio fell short")


if __name__ == "__main__":
    main()
