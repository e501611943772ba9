"""Days with a level for ice or snow, in three winters of the Met Office's model at Scottish points. Needs ../shared.

pip install -r benches/requirements.txt && cargo build --release
python3 benches/winter.py ../released/target/release/trunkwatch

A short link stands at each low point, with a gauge that reads the model's precipitation. The highest point stands in
for the air at 1,000 m. There are no gusts, so no snow drifts. Nothing says on which days there truly was ice or snow.
"""

import json
import sys
import zlib
from collections import defaultdict
from pathlib import Path

import pandas as pd
from harness import BINARY, DATA, scratch

RECORD = DATA / "winter/ukmo_six_scottish_points_winters.csv.gz"
PLACE = ["latitude", "longitude"]
# October to April.
DAYS_A_WINTER = 212


def days_by_level(binary: Path, point: pd.DataFrame) -> dict[tuple[str, str], int]:
    """For each hazard, the days with any level, and those with amber or red."""
    latitude, longitude = point.iloc[0][PLACE]
    line = {"type": "LineString", "coordinates": [[longitude + east, latitude] for east in (-0.004, 0.004)]}
    roads = {"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {}, "geometry": line}]}
    days = defaultdict(set)
    with scratch(None, binary=binary) as work:
        (work.folder / "roads.geojson").write_text(json.dumps(roads))
        work.run("network", "import", "roads.geojson", "--as-drawn")
        point[PLACE][:1].assign(station="here").to_csv(work.folder / "stations.csv", index=False)
        point[["time", "precipitation_mm"]].assign(station="here").to_csv(work.folder / "gauges.csv", index=False)
        weather = ["time", *PLACE, "temperature_2m", "temperature_1000m", "precipitation_mm"]
        point[weather].to_csv(work.folder / "weather.csv", index=False)
        files = ("--stations", "stations.csv", "--gauges", "gauges.csv", "--weather", "weather.csv")
        work.run("replay", "--from", point["time"].min() + ":00Z", "--to", point["time"].max() + ":00Z", *files)
        for hour, links in work.execute("SELECT hour, links FROM assessments"):
            for hazard, found in json.loads(zlib.decompress(links))["conditions"].items():
                level = found["level"][0] if isinstance(found, dict) else "none"
                if level != "none":
                    days[hazard, "any"].add(hour // 24)
                if level in ("amber", "red"):
                    days[hazard, "amber"].add(hour // 24)
    return {key: len(found) for key, found in days.items()}


def main(released: Path) -> None:
    record = pd.read_csv(RECORD).rename(columns={"air_c": "temperature_2m"})
    is_summit = record["elevation_m"] == record["elevation_m"].max()
    aloft = record[is_summit].set_index("time")["temperature_2m"]
    for (height_m, latitude, longitude), point in record[~is_summit].groupby(["elevation_m", *PLACE]):
        point = point.assign(temperature_1000m=point["time"].map(aloft))
        winters = len(point) / 24 / DAYS_A_WINTER
        before, after = (days_by_level(binary, point) for binary in (released, BINARY))
        figures = [
            f"{name} {days.get((hazard, 'any'), 0) / winters:.1f} ({days.get((hazard, 'amber'), 0) / winters:.1f})"
            for name, hazard, days in (
                ("ice in the release", "ice", before),
                ("ice", "ice", after),
                ("snow", "snow", after),
            )
        ]
        print(f"{latitude}, {longitude}, {height_m:.0f} m: days a winter (of which amber or red): {'; '.join(figures)}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
