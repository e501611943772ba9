"""How often the truth falls outside a link's `low` and `high`, at gauges that were held out. Needs ../shared.

pip install -r benches/requirements.txt && cargo build --release && python3 benches/quantiles.py [BINARY]

A short link stands at every fifth gauge, which the replay is not shown. The truth is the chance that the gauge's own
readings give through the same curves. The curves' own error is set to nothing, and so are landslides and the climate's
power, so that only the rain's error is left.
"""

import json
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import BINARY, SCOTLAND, Scratch, finish, hold, scratch
from held_out import BROKEN_GAUGE
from numpy.typing import NDArray

YEAR = 2025
EVERY = 5
LINK_KM = 0.5
KNOT_STEP_ROOT_MM = 0.125
# A case needs the gauge's readings for so long, and is wet if its estimate has so much over either window.
WHOLE_H = 48
WET_MM = {"1": 1.0, "24": 10.0}
LEAST_SHARE, MOST_SHARE = 0.01, 0.05


def import_links(work: Scratch, stations: pd.DataFrame, normals: str) -> None:
    def feature(station: pd.Series) -> dict[str, Any]:
        line = [[station.longitude + east, station.latitude] for east in (-0.004, 0.004)]
        properties = {"link_id": station.station, "road": "A1", "length_km": LINK_KM}
        return {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": line}}

    roads = {"type": "FeatureCollection", "features": [feature(station) for _, station in stations.iterrows()]}
    (work.folder / "roads.geojson").write_text(json.dumps(roads))
    work.run("network", "import", "roads.geojson", "--as-drawn", "--terrain", "none", "--annual-rain", normals)


def bare_curves(work: Scratch) -> dict[str, Any]:
    model: dict[str, Any] = work.run("curves", "show").result["model"]
    for curve in model["windows"]:
        curve["log_sd"] = [0] * len(curve["log_sd"])
    model["local"]["climate"]["power"] = model["slides"]["flat_share"] = 0
    work.execute(f"UPDATE curves SET model = '{json.dumps(model)}'")
    return model


def true_chances(rain_mm: pd.DataFrame, model: dict[str, Any]) -> NDArray[np.float64]:
    """By hour and gauge."""
    starting = 0
    for curve in model["windows"]:
        totals_mm = rain_mm.rolling(curve["window_h"], min_periods=1).sum().fillna(0).clip(lower=0)
        knots = np.sqrt(totals_mm) / KNOT_STEP_ROOT_MM
        starting += LINK_KM * curve["weight"] * np.interp(knots, np.arange(len(curve["rate"])), curve["rate"])
    lasting = np.array(starting, dtype=np.float64)
    for hour in range(1, len(lasting)):
        lasting[hour] += lasting[hour - 1] * np.exp(-1 / model["mean_duration_h"]["value"])
    return -np.expm1(-lasting)


def main(binary: Path) -> None:
    stations = pd.read_csv(SCOTLAND / "stations.csv", dtype={"station": str})
    readings = pd.read_csv(SCOTLAND / f"gauges/{YEAR}.csv.gz", dtype={"station": str, "quality": str})
    held = stations[stations["station"] != BROKEN_GAUGE][::EVERY]
    is_held = readings["station"].isin(held["station"])
    hours = pd.date_range(f"{YEAR}-01-01T01:00Z", f"{YEAR}-12-31T23:00Z", freq="h")
    rain_mm = readings[is_held].pivot(index="time", columns="station", values="rain_mm")
    rain_mm = rain_mm.set_axis(pd.to_datetime(rain_mm.index)).reindex(index=hours, columns=held["station"])
    is_whole = (rain_mm.notna().rolling(WHOLE_H).sum() == WHOLE_H).to_numpy()

    for normals in ("built-in", "none"):
        with scratch(None, binary=binary) as work:
            import_links(work, held, normals)
            truth = true_chances(rain_mm, bare_curves(work))
            readings[~is_held].to_csv(work.folder / "gauges.csv", index=False)
            period = ("--from", hours[0].isoformat(), "--to", hours[-1].isoformat())
            work.run("replay", *period, "--stations", SCOTLAND / "stations.csv", "--gauges", "gauges.csv")
            rows = work.execute("SELECT links FROM assessments ORDER BY hour")
            order = [road["properties"]["link_id"] for road in work.run("network", "export").result["features"]]
        assert order == list(held["station"])
        stored = [json.loads(zlib.decompress(links)) for (links,) in rows]
        low, high = (np.array([hour[limit] for hour in stored], dtype=float) for limit in ("low", "high"))
        for window_h, wet_mm in WET_MM.items():
            is_case = is_whole & (np.array([hour["rain_mm"][window_h] for hour in stored], dtype=float) >= wet_mm)
            shares = [(truth < low)[is_case].mean(), (truth > high)[is_case].mean()]
            hold(
                all(LEAST_SHARE <= share <= MOST_SHARE for share in shares),
                f"normals {normals}, {is_case.sum()} cases of {wet_mm:g} mm or more in {window_h} h: "
                f"{shares[0]:.1%} are under low and {shares[1]:.1%} over high; "
                f"high is a median {np.median(high[is_case] / np.maximum(low[is_case], 1e-12)):.0f} times low",
            )
    finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else BINARY)
