"""Importing and cycling a network ten times the real one. Needs ../shared, GNU time and libfaketime.

cargo build --release && python3 benches/network.py
"""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

from harness import REAL_NETWORK, scratch
from live import live_hour

COPIES = 10
# Each copy lies about 600 m north-east of the last, under the same rain, and is tied to it at every tenth link.
SHIFT_DEGREES = (0.007, 0.004)
TIE_EVERY = 10

Feature = dict[str, Any]


def feature(line: list[list[float]], **properties: object) -> Feature:
    return {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": line}}


def shifted(link: Feature, copy: int) -> Feature:
    east, north = (copy * degrees for degrees in SHIFT_DEGREES)
    given = link["properties"]
    ids = {name: f"{given[name]}.{copy}" for name in ("link_id", "from_node", "to_node")}
    return feature([[x + east, y + north] for x, y in link["geometry"]["coordinates"]], **(given | ids))


def tie(one: Feature, other: Feature) -> Feature:
    ends = [link["geometry"]["coordinates"][0] for link in (one, other)]
    start, end = (link["properties"]["from_node"] for link in (one, other))
    return feature(ends, link_id=f"tie-{one['properties']['link_id']}", road="A0", from_node=start, to_node=end)


def tenfold() -> list[Feature]:
    real = json.loads(REAL_NETWORK.read_text())["features"]
    copies = [[shifted(link, copy) for link in real] for copy in range(COPIES)]
    ties = [tie(one[link], other[link]) for one, other in pairwise(copies) for link in range(0, len(real), TIE_EVERY)]
    return [link for copy in copies for link in copy] + ties


def bare_legs(links: list[Feature]) -> list[Feature]:
    """Every straight leg as a line of its own with no ids, so that the import has to work out the links."""
    return [
        feature(list(leg), road=link["properties"]["road"])
        for link in links
        for leg in pairwise(link["geometry"]["coordinates"])
    ]


def save(path: Path, features: list[Feature]) -> Path:
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


if __name__ == "__main__":
    with scratch() as work:
        links = tenfold()
        network = save(work.folder / "links.geojson", links)
        for name, file in (("with ids", network), ("as bare legs", save(work.folder / "legs.json", bare_legs(links)))):
            cost = work.median("network", "import", file)
            size = "{import[features]} features to {links} links, {nodes} nodes, {length_km:.0f} km"
            assert cost.result["components"] == 1
            print(f"import {name}, {size.format_map(cost.result)}: {cost}")
        live_hour(network)
