"""Fit assets/annual_rain.csv, a small smooth surface, to a grid of the normal annual rain.

python3 tools/annual_rain.py haduk_5km_1991-2020_annual_rain_mm.asc.gz > assets/annual_rain.csv

The logarithm of the normal over USUAL_MM is a sum of round Gaussian bumps. Each is put where it lowers the squared
error most, and all the weights are then fitted again. src/model/network/ground/normals.rs reads the result.
"""

import gzip
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

USUAL_MM = 1200
SOUTHERN_EDGE_KM = 520
BUMPS = 300
WIDTHS_KM = (5, 8, 13, 21, 34, 55, 89)
# It keeps bumps from cancelling one another with large weights, which would run wild over the sea.
RIDGE = 0.05
HEADER_LINES = 6


def read_grid(path: Path) -> tuple[Array, Array]:
    """The centre in kilometres of each cell that has a value, and those values. It is a gzipped ESRI ASCII grid."""
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    header = {name.lower(): float(value) for name, value in map(str.split, lines[:HEADER_LINES])}
    values = np.loadtxt(lines[HEADER_LINES:])[::-1]
    rows, cols = np.nonzero(values != header["nodata_value"])
    corner = np.array([header["xllcorner"], header["yllcorner"]])
    return (corner + (np.column_stack([cols, rows]) + 0.5) * header["cellsize"]) / 1000, values[rows, cols]


def fit(places_km: Array, logs: Array) -> tuple[list[tuple[int, int]], Array, Array]:
    """Each bump's cell and width, their weights, and what is left unexplained."""
    squared_km = ((places_km[:, None] - places_km[None]) ** 2).sum(axis=2).astype(np.float32)
    shapes = {width: np.exp(-np.minimum(squared_km / (2 * width**2), 30)) for width in WIDTHS_KM}
    sizes = {width: np.linalg.norm(shape, axis=1) for width, shape in shapes.items()}
    bumps: list[tuple[int, int]] = []
    weights, left = np.zeros(0), logs
    for _ in range(BUMPS):
        gains = np.array([np.abs(shapes[width] @ left.astype(np.float32)) / sizes[width] for width in WIDTHS_KM])
        width_number, cell = np.unravel_index(gains.argmax(), gains.shape)
        bumps.append((int(cell), WIDTHS_KM[width_number]))
        basis = np.array([shapes[width][cell] for cell, width in bumps], dtype=np.float64)
        weights = np.linalg.solve(basis @ basis.T + RIDGE * np.eye(len(bumps)), basis @ logs).astype(np.float64)
        left = logs - weights @ basis
    return bumps, weights, left


def main() -> None:
    places_km, annual_mm = read_grid(Path(sys.argv[1]))
    wanted = places_km[:, 1] >= SOUTHERN_EDGE_KM
    places_km = places_km[wanted]
    bumps, weights, left = fit(places_km, np.log(annual_mm[wanted] / USUAL_MM))
    print("easting_km,northing_km,width_km,weight")
    for (cell, width), weight in zip(bumps, weights, strict=True):
        print(f"{places_km[cell, 0]:g},{places_km[cell, 1]:g},{width},{weight:.3f}")
    print(f"{len(left)} cells; the error is {np.sqrt((left**2).mean()):.1%} (root mean square)", file=sys.stderr)


if __name__ == "__main__":
    main()
