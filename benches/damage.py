"""`study damage` on the real network, and against a dense Cholesky in numpy. Needs ../shared and GNU time.

cargo build --release && pip install -r benches/requirements.txt && python3 benches/damage.py [NAME...]
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import Scratch, scratch
from numpy.typing import NDArray
from scipy.linalg.blas import dtrmm
from scipy.spatial.distance import cdist

Array = NDArray[np.float64]

SAMPLES, SPACING_M, LENGTH_M = 2000, 100, 1000
DEPTHS_M = {20: 0.5, 100: 1.0, 1000: 2.0}


def flood_everything(work: Scratch) -> list[object]:
    """Maps that put every point under water, which is the most work that there can be. Gives their flags."""
    flags: list[object] = ["study", "damage", "--samples", SAMPLES]
    for years, depth_m in DEPTHS_M.items():
        header = "ncols 70\nnrows 130\nxllcorner 0\nyllcorner 0\ncellsize 10000\n"
        (work.folder / f"{years}.asc").write_text(header + (f"{depth_m} " * 70 + "\n") * 130)
        flags += ["--depth", f"{years}={years}.asc"]
    return flags


def whole_network() -> None:
    with scratch() as work:
        flags = flood_everything(work)
        for spacing_m in (SPACING_M, 25):
            cost = work.median(*flags, "--length-m", LENGTH_M, "--spacing-m", spacing_m, runs=3)
            print(f"{SAMPLES} samples at {cost.result['flooded_points']} points, {spacing_m} m apart: {cost}")


def dense(points: Array) -> tuple[Array, float]:
    """Samples of annual damage, and the seconds that the field alone took."""
    started = time.perf_counter()
    covariance = cdist(points, points)
    covariance *= -1 / LENGTH_M
    factor = np.linalg.cholesky(np.exp(covariance, out=covariance))
    normals = np.random.default_rng(1).standard_normal((SAMPLES, len(points))).T
    field = dtrmm(1.03, factor.T, normals, trans_a=1, overwrite_b=1)
    seconds = time.perf_counter() - started
    odds = 0.0176 * np.exp(field)
    metres = [SPACING_M * (odds * h / (1 + odds * h)).sum(axis=0) for h in DEPTHS_M.values()]
    return -np.asarray(np.trapezoid(metres, [1 / years for years in DEPTHS_M], axis=0)), seconds


def against_cholesky() -> None:
    """A lattice of twenty roads, each 50 km long: 10,000 points."""
    across = [2500 + 5000 * road for road in range(10)]
    offsets = [[[0, at], [50_000, at]] for at in across] + [[[at, 0], [at, 50_000]] for at in across]
    lines = np.array(offsets) + np.array([250_000.0, 650_000.0])
    shares = (np.arange(500)[:, None] + 0.5) / 500
    points = np.concatenate([start + shares * (end - start) for start, end in lines])
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": line}}
        for line in lines.tolist()
    ]
    with tempfile.TemporaryDirectory() as folder:
        network = Path(folder, "lattice.geojson")
        network.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        with scratch(network) as work:
            ours = work.median(*flood_everything(work), "--length-m", LENGTH_M, "--spacing-m", SPACING_M)
    annual, seconds = min((dense(points) for _ in range(2)), key=lambda run: run[1])

    result = ours.result["results"][0]
    print(f"trunkwatch, the whole command at {ours.result['flooded_points']} points: {ours}")
    print(f"dense Cholesky, the field alone: {seconds:.2f} s, {seconds / ours.seconds:.1f} times as long")
    print(
        f"mean {result['mean_m']:.1f} m against {annual.mean():.1f}; sd {result['sd_m']:.1f} against {annual.std():.1f}"
    )
    if abs(result["mean_m"] / annual.mean() - 1) > 0.01 or abs(result["sd_m"] / annual.std() - 1) > 0.1:
        raise SystemExit("the two disagree")


BENCHMARKS: dict[str, Callable[[], None]] = {"network": whole_network, "cholesky": against_cholesky}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[chosen]()
