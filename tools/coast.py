"""Make assets/coast.json from Natural Earth's 1:10m land, as packed in the npm package world-atlas.

npm pack world-atlas@2.0.2 && tar xf world-atlas-2.0.2.tgz
python3 tools/coast.py package/land-10m.json > assets/coast.json
"""

import json
import math
import sys
from itertools import accumulate
from pathlib import Path

Position = tuple[float, float]

WEST, EAST, SOUTH, NORTH = -11.0, 2.0, 49.8, 61.0
# In degrees of latitude: about 200 m in Scotland, and 1 km where the map is only background.
FINE, COARSE = 0.002, 0.01


def offset(point: Position, start: Position, end: Position) -> float:
    """How far a point lies from a chord, with longitude shrunk to match latitude."""
    px, py = (point[0] - start[0]) * 0.55, point[1] - start[1]
    dx, dy = (end[0] - start[0]) * 0.55, end[1] - start[1]
    length = math.hypot(dx, dy)
    return abs(px * dy - py * dx) / length if length else math.hypot(px, py)


def simplify(line: list[Position]) -> list[Position]:
    """Douglas and Peucker's method."""
    if len(line) < 3:
        return line
    far = max(range(1, len(line) - 1), key=lambda i: offset(line[i], line[0], line[-1]))
    if offset(line[far], line[0], line[-1]) < (FINE if line[far][1] > 54.5 else COARSE):
        return [line[0], line[-1]]
    return simplify(line[: far + 1])[:-1] + simplify(line[far:])


def main() -> None:
    topology = json.loads(Path(sys.argv[1]).read_text())
    (scale_x, scale_y), (shift_x, shift_y) = topology["transform"]["scale"], topology["transform"]["translate"]

    def arc(number: int) -> list[Position]:
        steps = topology["arcs"][number if number >= 0 else ~number]
        xs, ys = accumulate(step[0] for step in steps), accumulate(step[1] for step in steps)
        line = [(round(x * scale_x + shift_x, 3), round(y * scale_y + shift_y, 3)) for x, y in zip(xs, ys, strict=True)]
        return line if number >= 0 else line[::-1]

    rings = []
    for geometry in topology["objects"]["land"]["geometries"]:
        for polygon in geometry["arcs"]:
            ring = [position for number in polygon[0] for position in arc(number)]
            if all(WEST < x < EAST and SOUTH < y < NORTH for x, y in ring):
                rings.append(simplify(ring))
    print(json.dumps([ring for ring in rings if len(ring) > 3], separators=(",", ":")))


if __name__ == "__main__":
    main()
