"""Rain at SEPA gauges that the estimate was not shown. Needs ../shared.

pip install -r benches/requirements.txt && cargo build --release
python3 benches/held_out.py ../released/target/release/trunkwatch

Daily totals are given to `rain validate` as if they were hours. `--window` then picks the curve for the hazard.
"""

import csv
import sys
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from harness import DATA, SCOTLAND, Scratch, finish, hold, scratch, stamp
from hindcast import offset_km, rows

NORMALS = DATA / "terrain/haduk_5km_1991-2020_annual_rain_mm.asc.gz"
# By day and station.
Totals = dict[int, dict[str, float]]
# A total over the first that is the second times that of each of the nearest few gauges is a broken gauge's.
HEAVY_MM, TIMES_NEIGHBOURS, NEIGHBOURS = 40, 4, 5
# The record's own notes name this one as often wrong.
BROKEN_GAUGE = "523676"


def days_of_the_hourly_record() -> Totals:
    hourly: dict[tuple[str, str], list[float]] = defaultdict(list)
    for path in sorted((SCOTLAND / "gauges").iterdir()):
        for row in rows(path):
            hourly[row["time"][:10], row["station"]].append(float(row["rain_mm"]))
    totals: Totals = defaultdict(dict)
    for (date, station), amounts_mm in hourly.items():
        if len(amounts_mm) == 24 and station != BROKEN_GAUGE:
            totals[datetime.fromisoformat(date).toordinal()][station] = sum(amounts_mm)

    readings = sum(map(len, totals.values()))
    places = {
        row["station"]: [float(row["longitude"]), float(row["latitude"])] for row in rows(SCOTLAND / "stations.csv")
    }
    for day in totals.values():
        for station in [station for station, mm in day.items() if mm > HEAVY_MM]:
            nearest = sorted(day, key=lambda other: abs(offset_km(places[station], places[other])))[1 : NEIGHBOURS + 1]
            if day[station] > TIMES_NEIGHBOURS * max(day[other] for other in nearest):
                del day[station]
    print(f"{readings - sum(map(len, totals.values()))} of {readings} daily totals are left out as false")
    return totals


def hours_of_2025() -> Totals:
    """Every fifth hour, without the rows that were filled in."""
    totals: Totals = defaultdict(dict)
    for row in rows(SCOTLAND / "gauges/2025.csv.gz"):
        hour = int(datetime.fromisoformat(row["time"]).timestamp()) // 3600
        if hour % 5 == 0 and not row["quality"] and row["station"] != BROKEN_GAUGE:
            totals[hour][row["station"]] = float(row["rain_mm"])
    return totals


def days_of_2020_and_2021() -> Totals:
    """Only the columns without a blank are in their right rows."""
    days = rows(DATA / "sepa/rain/all_gauges_daily_2020-05_to_2021-05.csv")
    stations = [row["station"] for row in rows(SCOTLAND / "stations.csv")]
    whole = [station for station in stations if all(day.get(station) for day in days)]
    return {number: {station: float(day[station]) for station in whole} for number, day in enumerate(days)}


def merged_scores(work: Scratch, totals: Totals, *more: object) -> dict[str, float]:
    start = datetime(2020, 1, 1, tzinfo=UTC)
    with (work.folder / "days.csv").open("w") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "station", "rain_mm"])
        for hour, day in enumerate(totals.values()):
            writer.writerows([stamp(start + timedelta(hours=hour)), station, mm] for station, mm in day.items())
    gauges = ("--stations", SCOTLAND / "stations.csv", "--gauges", "days.csv")
    scores: dict[str, float] = work.run("rain", "validate", *gauges, "--method", "merged", *more).result["methods"][
        "merged"
    ]
    return scores


def main(released: Path) -> None:
    sets = (
        ("2024-26", 24, days_of_the_hourly_record),
        ("2020-21", 24, days_of_2020_and_2021),
        ("2025", 1, hours_of_2025),
    )
    for name, window_h, read in sets:
        totals = read()
        print(f"{name}: {len(totals)} totals over {window_h} h, at {median(map(len, totals.values())):.0f} gauges")
        with scratch(None) as ours, scratch(None, binary=released) as theirs:
            released_rmse = merged_scores(theirs, totals)["rmse"]
            for normals in ("none", "built-in", NORMALS):
                scores = merged_scores(ours, totals, "--annual-rain", normals, "--window", window_h)
                lower = 1 - scores["rmse"] / released_rmse
                # The hazard's target is for the hourly record, with normals as a network has them.
                is_unbiased = 0.85 <= scores["hazard_ratio"] <= 1.2 or normals == "none" or name != "2024-26"
                hold(
                    is_unbiased and (normals != NORMALS or window_h == 1 or lower >= 0.02),
                    f"  normals {Path(normals).name}: RMSE {scores['rmse']:.3f} mm, {lower:.1%} under the release's; "
                    f"predicted over true hazard {scores['hazard_ratio']:.2f}; {scores['coverage_95']:.1%} covered",
                )
    finish()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
