"""The default alerts against real Scottish floods and landslides. Needs ../shared and GNU time.

pip install -r benches/requirements.txt && cargo build --release
python3 benches/hindcast.py [NAME...]

It prints the figures of docs/evidence.md, and fails if one is outside its target.
"""

import csv
import gzip
import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any

from harness import DATA, REAL_NETWORK, SCOTLAND, SCOTLAND_GAUGES, WHOLE_RECORD, Scratch, finish, hold, scratch, stamp

DFT_ROADS = DATA / "roads/network/dft_major_roads_2013_scotland_aadf.geojson"
TERRAIN = DATA / "terrain/scotland_terrain50_whole_metres.tif"
LEVELS = ("unknown", "none", "yellow", "amber", "red")
DAYS_A_YEAR = 365.25
KM_A_DEGREE = 111.3
REST_LINK, REST_CELL = "A83-006", "E222N702"
REST_EASTING, REST_NORTHING = 223_800, 707_000

Position = list[float]


def rows(path: Path) -> list[dict[str, str]]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return list(csv.DictReader(file))


def history(work: Scratch, period: tuple[str, ...], *more: str) -> Iterator[list[str]]:
    """Rows of hour, link, probability, expected disruptions and level."""
    work.print_to("history.csv", "history", *period, "--levels", *more)
    with (work.folder / "history.csv").open() as file:
        next(file)
        yield from (line.rstrip().split(",") for line in file)


def backtest_with_incidents(work: Scratch, where: str) -> dict[str, Any]:
    work.run("incidents", "import", SCOTLAND / "press_incidents.csv")
    found: dict[str, Any] = work.run("backtest", *WHOLE_RECORD).result
    incidents = found["incidents"]
    caught = sum(one["level"] not in LEVELS[:2] for one in incidents)
    each = ", ".join(f"{one['id']} {one['level']} {one['probability']}" for one in incidents)
    hold(len(incidents) == 7 and caught >= 6, f"{caught} of {len(incidents)} incidents had an alert {where}: {each}")
    return found


def days_of(alert: dict[str, Any]) -> set[date]:
    first, last = (datetime.fromisoformat(alert[end] or WHOLE_RECORD[-1]) for end in ("raised", "ended"))
    return {(first + timedelta(hours=hour)).date() for hour in range((last - first) // timedelta(hours=1))}


def data_alerts(work: Scratch, found: dict[str, Any]) -> None:
    """A day is in one of the record's gaps if it has an hour with under half the usual gauges."""
    hours = [json.loads(summary) for (summary,) in work.execute("SELECT summary FROM assessments")]
    used = [hour["inputs"]["gauges_used"] for hour in hours]
    rejected = sum(len(hour["inputs"]["gauges_rejected"]) for hour in hours)
    hold(rejected < 0.005 * (rejected + sum(used)), f"{rejected / (rejected + sum(used)):.3%} of readings are left out")
    half = median(used) / 2
    thin = [datetime.fromisoformat(hour["hour"]) for hour, gauges in zip(hours, used, strict=True) if gauges < half]
    in_gaps = {hour.date() for hour in thin}
    days: dict[str, set[date]] = defaultdict(set)
    for alert in (alert for alert in found["alerts"] if alert["kind"] == "data"):
        days[alert["id"].split("-")[1]] |= days_of(alert)
    a_year = DAYS_A_YEAR / found["days"]
    print(
        "  data alerts, in days a year outside gaps:", {k: round(len(v - in_gaps) * a_year, 1) for k, v in days.items()}
    )
    quiet = days["gap"] | days["disagreement"] | days["stuck"]
    outside = len(quiet - in_gaps) * a_year
    hold(outside <= 12, f"the alerts for quiet faults come on {outside:.1f} of those days")


def alerts_on_the_record(work: Scratch) -> None:
    found = backtest_with_incidents(work, "on their link")
    yellow, amber, red = (days * DAYS_A_YEAR / found["days"] for days in found["days_with"].values())
    hold(found["days_a_year_per_km"] <= 10, f"the average link is in alert {found['days_a_year_per_km']} days a year")
    hold(amber <= 55 and red <= 12, f"some road is yellow on {yellow:.0f}, amber on {amber:.1f} and red on {red:.1f}")
    for row in found["thresholds"]:
        days = row["days"] * DAYS_A_YEAR / found["days"]
        print(f"  {row['threshold']:.1%}: {days:.0f} days a year on some link, {row['caught']} incidents caught")
    data_alerts(work, found)
    for precaution in (row for row in rows(SCOTLAND / "a83_precautions.csv") if row["rain_held"] == "hourly"):
        day = precaution["start"][:10]
        hours = history(work, ("--from", f"{day}T00:00:00Z", "--to", f"{day}T23:00:00Z"), "--link", REST_LINK)
        level = max((row[4] for row in hours), key=LEVELS.index)
        hold(
            level not in LEVELS[:2], f"the Rest and Be Thankful was {level} on {day}, when it was shut as a precaution"
        )


def where_floods_are_expected(work: Scratch) -> None:
    """`study risk` counts both causes, so floods are found by a version of the curves whose landslides are nothing."""
    both = work.run("study", "risk").result["network"]["disruptions"]["value"]
    work.execute("UPDATE curves SET model = json_set(model, '$.slides.curve.weight', 0.0)")
    links = work.run("study", "risk").result["links"]
    work.execute("UPDATE curves SET model = json_set(model, '$.slides.curve.weight', 1.0)")
    floods = {link["id"]: link["disruptions"]["value"] for link in links}
    total = sum(floods.values())
    hold(60 <= total <= 100, f"{total:.1f} floods and {both - total:.1f} landslides are expected a year")

    by_road: dict[str, float] = defaultdict(float)
    for link in links:
        by_road[link["road"]] += floods[link["id"]] / total
    road = max(by_road, key=lambda name: by_road[name])
    hold(by_road[road] <= 0.2, f"the {road} has most of the floods, {by_road[road]:.1%}")

    lengths_km = {link["id"]: link["length_km"] for link in links}
    mean_per_km = total / sum(lengths_km.values())
    features = json.loads(REAL_NETWORK.read_text())["features"]
    logs = []
    for row in rows(SCOTLAND / "press_incidents.csv"):
        if row["hazard"] == "flooding" and row["rain_held"] != "hourly":
            place = [float(row["longitude"]), float(row["latitude"])]
            nearest = min(features, key=lambda link: distance_km(place, link["geometry"]["coordinates"]))
            link_id = nearest["properties"]["link_id"]
            logs.append(math.log(floods[link_id] / lengths_km[link_id] / mean_per_km))
    where = sum(logs) / len(logs)
    hold(
        len(logs) == 25 and where >= -0.15,
        f"where {len(logs)} other floods fell scores {where:+.2f} against an even spread",
    )


def offset_km(start: Position, end: Position) -> complex:
    return KM_A_DEGREE * complex((end[0] - start[0]) * math.cos(math.radians(start[1])), end[1] - start[1])


def distance_km(place: Position, line: list[Position]) -> float:
    def to_leg(start: complex, end: complex) -> float:
        share = (-start / (end - start)).real if end != start else 0
        return abs(start + min(max(share, 0), 1) * (end - start))

    points = [offset_km(place, point) for point in line]
    return min(map(to_leg, points, points[1:]))


def pieces_of(feature: dict[str, Any], longest_km: float) -> Iterator[dict[str, Any]]:
    line, properties = feature["geometry"]["coordinates"], feature["properties"]
    posts_km = [0.0]
    for start, end in zip(line, line[1:], strict=False):
        posts_km.append(posts_km[-1] + abs(offset_km(start, end)))

    def point_at(km: float) -> Position:
        leg = max(number for number, post in enumerate(posts_km[:-1]) if post <= km)
        share = (km - posts_km[leg]) / (posts_km[leg + 1] - posts_km[leg] or 1)
        return [a + share * (b - a) for a, b in zip(line[leg], line[leg + 1], strict=True)]

    count = math.ceil(properties["length_km"] / longest_km)
    nodes = [properties["from_node"], *(f"{properties['link_id']}/{cut}" for cut in range(1, count))]
    nodes.append(properties["to_node"])
    for piece in range(count):
        from_km, to_km = (posts_km[-1] * cut / count for cut in (piece, piece + 1))
        within = [point for point, post in zip(line, posts_km, strict=True) if from_km < post < to_km]
        own = {"link_id": f"{properties['link_id']}/{piece}", "from_node": nodes[piece], "to_node": nodes[piece + 1]}
        own |= {"road": properties["road"], "aadf": properties["aadf"], "length_km": properties["length_km"] / count}
        geometry = {"type": "LineString", "coordinates": [point_at(from_km), *within, point_at(to_km)]}
        yield {"type": "Feature", "properties": own, "geometry": geometry}


def alerting_hours(work: Scratch) -> dict[tuple[str, str], int]:
    """By hour and whole link, its worst level where that is yellow or worse."""
    levels: dict[tuple[str, str], int] = {}
    for hour, link, _, _, level in history(work, WHOLE_RECORD):
        if level not in LEVELS[:2]:
            key = (hour, link.split("/")[0])
            levels[key] = max(levels.get(key, 0), LEVELS.index(level))
    return levels


def the_same_when_cut(work: Scratch) -> None:
    features = [piece for link in json.loads(REAL_NETWORK.read_text())["features"] for piece in pieces_of(link, 2)]
    (work.folder / "cut.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with scratch(work.folder / "cut.geojson") as cut:
        cut.run("replay", *WHOLE_RECORD, *SCOTLAND_GAUGES)
        backtest_with_incidents(cut, "on their own 2 km")
        whole, in_pieces = alerting_hours(work), alerting_hours(cut)
    alerting = whole.keys() | in_pieces.keys()
    share = sum(whole.get(key) == in_pieces.get(key) for key in alerting) / len(alerting)
    hold(share >= 0.95, f"cut into {len(features)} pieces, {share:.1%} of {len(alerting)} link-hours keep their level")
    hours = Counter(link for _, link in alerting)
    changed = Counter(key[1] for key in alerting if whole.get(key) != in_pieces.get(key))
    kept = sorted(1 - changed[link] / hours[link] for link in hours)
    worse = sum(share < 0.95 for share in kept)
    print(f"  {worse} of {len(kept)} links keep it under 95% of the time, and the least {kept[0]:.0%}")


def on_the_record(*checks: Callable[[Scratch], None]) -> None:
    with scratch() as work:
        work.run("replay", *WHOLE_RECORD, *SCOTLAND_GAUGES)
        for check in checks:
            check(work)


def demo_on_each_network() -> None:
    for name, imported in (("schematic", ()), ("reference", (REAL_NETWORK,)), ("DfT", (DFT_ROADS, "--trunk-only"))):
        with scratch(None) as work:
            if imported:
                work.run("network", "import", *imported)
            work.print_to("demo.txt", "demo", "--exit", "--hours", 16, "--keep", "data")
            reds = work.run("alerts", "history", "--road", "A83", "--kind", "rain", "--level", "red").result["events"]
            hold(bool(reds), f"the demo gives the A83 {'a' if reds else 'no'} red on the {name} network")


def slides_at_the_rest() -> None:
    """The 12 km cell's days fall evenly on three gauges, with floods left out. The level is read as each day ends."""
    days = rows(DATA / "landslides/haduk_12km_daily_rain_2010-2022.csv.gz")
    start = datetime.fromisoformat(next(iter(days[0].values()))).replace(hour=9, tzinfo=UTC)
    ends = [stamp(start + timedelta(hours=hour + 1)) for hour in range(24 * len(days))]
    road = [link for link in json.loads(REAL_NETWORK.read_text())["features"] if link["properties"]["road"] == "A83"]
    with scratch(None) as work:
        (work.folder / "rest.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": road}))
        work.run("network", "import", "rest.geojson", "--as-drawn")
        for window in range(5):
            work.execute(f"UPDATE curves SET model = json_set(model, '$.windows[{window}].weight', 0.0)")
        stations = (f"{number},{REST_EASTING + 100 * number},{REST_NORTHING}\n" for number in range(3))
        (work.folder / "stations.csv").write_text("station,easting,northing\n" + "".join(stations))
        with (work.folder / "gauges.csv").open("w") as file:
            file.write("time,station,rain_mm,quality\n")
            for hour, end in enumerate(ends):
                file.writelines(
                    f"{end},{number},{float(days[hour // 24][REST_CELL]) / 24},good\n" for number in range(3)
                )
        period = ("--from", ends[0], "--to", ends[-1])
        work.run("replay", *period, "--stations", "stations.csv", "--gauges", "gauges.csv")
        as_days_end = list(history(work, period, "--link", REST_LINK))[23::24]
    amber = {next(iter(day.values())) for day, row in zip(days, as_days_end, strict=True) if row[4] in LEVELS[3:]}
    slides = [row["date"] for row in rows(DATA / "landslides/trunk_road_landslides.csv") if row["group"] == "rest"]
    slides = [date for date in slides if ends[0] < date < ends[-1]]
    caught, a_year = len(amber.intersection(slides)), len(amber) * DAYS_A_YEAR / len(days)
    hold(
        len(slides) == 17 and caught >= 11 and a_year <= 15,
        f"amber for {caught} of {len(slides)} dated slides, on {a_year:.1f} days a year",
    )


def terrain_import() -> None:
    with scratch(None) as work:
        cost = work.run("network", "import", REAL_NETWORK, "--terrain", TERRAIN)
        steep_km = cost.result["terrain"]["steep_km"]
        hold(cost.peak_mb < 400, f"importing Scotland's terrain takes {cost}, and finds {steep_km:.0f} steep km")


CHECKS: dict[str, Callable[[], None]] = {
    "record": lambda: on_the_record(alerts_on_the_record, where_floods_are_expected, the_same_when_cut),
    "demo": demo_on_each_network,
    "slides": slides_at_the_rest,
    "terrain": terrain_import,
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or CHECKS:
        CHECKS[chosen]()
    finish()
