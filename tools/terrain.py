"""Work out the built-in steep stretches, high points and road heights from OS Terrain 50 and the trunk roads.

pip install -r tools/requirements.txt
python3 tools/terrain.py scotland_terrain50_whole_metres.tif scotland_trunk_network.geojson assets

The measures are those of src/model/network/ground/survey.rs, which `network import --terrain` uses.
"""

import json
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray
from pyproj import Transformer

Array = NDArray[np.float64]

CELL_M = 50
REACH_M = 1000
STEEP = math.tan(math.radians(25))
ABOVE = math.tan(math.radians(11))
# The lines cut corners over hillsides, so the road is taken to be at the lowest cell within this.
FLOOR_REACH_M = 300

PIECE_M = 2000
POINTS_A_PIECE = 8
LEAST_STEEP_HA = 2
LEAST_HIGH_M = 250
HIGH_POINTS_APART_M = 10_000
HEIGHTS_APART_M = 2500
HEIGHT_STEP_M = 10

REACH_CELLS = REACH_M // CELL_M
STEPS = np.arange(-REACH_CELLS, REACH_CELLS + 1) * CELL_M
DISTANCES_M = np.hypot(*np.meshgrid(STEPS, STEPS))


@dataclass
class Terrain:
    heights_m: NDArray[np.int16]
    west: float
    north: float

    def measure(self, place: Array) -> tuple[float, float]:
        """The hectares of steep ground above a place, and the height of the road there."""
        row, col = int((self.north - place[1]) / CELL_M), int((place[0] - self.west) / CELL_M)
        edge = REACH_CELLS + 1
        around = self.heights_m[row - edge : row + edge + 1, col - edge : col + edge + 1].astype(np.float64)
        slopes = np.hypot(*np.gradient(around, CELL_M))[1:-1, 1:-1]
        heights = around[1:-1, 1:-1]
        is_above = heights - heights[REACH_CELLS, REACH_CELLS] >= ABOVE * DISTANCES_M
        counted = (slopes >= STEEP) & is_above & (DISTANCES_M > 0) & (DISTANCES_M <= REACH_M)
        return float(counted.sum()) * CELL_M**2 / 10_000, float(heights[DISTANCES_M <= FLOOR_REACH_M].min())


def read_terrain(path: Path) -> Terrain:
    with tifffile.TiffFile(path) as file:
        _, _, _, west, north, _ = file.pages[0].tags["ModelTiepointTag"].value
        return Terrain(file.asarray(), west, north)


def pieces(path: Path) -> Iterator[tuple[str, Array]]:
    """Each piece of trunk road as evenly spaced points: its start, the middle of its first part, and so on."""
    to_grid = Transformer.from_crs(4326, 27700, always_xy=True)
    for feature in json.loads(path.read_text())["features"]:
        if not feature["properties"]["trunk"]:
            continue
        geometry = feature["geometry"]
        for degrees in [geometry["coordinates"]] if geometry["type"] == "LineString" else geometry["coordinates"]:
            line = np.column_stack(to_grid.transform(*np.array(degrees).T))
            along = np.concatenate([[0], np.hypot(*np.diff(line, axis=0).T).cumsum()])
            ends = np.linspace(0, along[-1], math.ceil(along[-1] / PIECE_M) + 1)
            for start, end in zip(ends, ends[1:], strict=False):
                wanted = np.linspace(start, end, 2 * POINTS_A_PIECE + 1)
                yield feature["properties"]["road"], np.column_stack([np.interp(wanted, along, xy) for xy in line.T])


def in_km(place: Array) -> str:
    return f"{place[0] / 1000:.1f},{place[1] / 1000:.1f}"


def main() -> None:
    terrain_file, roads_file, folder = map(Path, sys.argv[1:])
    terrain = read_terrain(terrain_file)
    steep = []
    high: list[tuple[float, str, Array]] = []
    profile: list[tuple[float, str, Array]] = []
    for road, points in pieces(roads_file):
        middles = points[1::2]
        steep_ha, heights_m = np.array([terrain.measure(place) for place in middles]).T
        if steep_ha.mean() >= LEAST_STEEP_HA:
            steep.append(f"{road},{in_km(points[0])},{in_km(points[-1])},{steep_ha.mean():.0f}\n")
        if all(own != road or math.dist(points[POINTS_A_PIECE], other) > HEIGHTS_APART_M for _, own, other in profile):
            profile.append((HEIGHT_STEP_M * round(np.median(heights_m) / HEIGHT_STEP_M), road, points[POINTS_A_PIECE]))
        if heights_m.max() >= LEAST_HIGH_M:
            high.append((heights_m.max(), road, middles[heights_m.argmax()]))

    high.sort(key=lambda point: -point[0])
    summits = []
    for number, (height_m, road, place) in enumerate(high):
        if all(own != road or math.dist(place, other) > HIGH_POINTS_APART_M for _, own, other in high[:number]):
            summits.append(f"{road},{in_km(place)},{height_m:.0f}\n")
    header = "road,from_easting_km,from_northing_km,to_easting_km,to_northing_km,steep_ha\n"
    (folder / "steep_stretches.csv").write_text(header + "".join(sorted(steep)))
    header = "road,easting_km,northing_km,height_m\n"
    (folder / "high_points.csv").write_text(header + "".join(summits))
    heights = sorted(f"{road},{in_km(place)},{max(height_m, 0):.0f}\n" for height_m, road, place in profile)
    (folder / "road_heights.csv").write_text(header + "".join(heights))


if __name__ == "__main__":
    main()
