"""The made-up roads, weather and incidents behind the stored-data fixtures, as files and as feeds on loopback.

An hour is a count from the start of 2024 to its end. A fortnight of showers and gales is followed by one storm,
which soaks and freezes the west while the east is still waiting for it.
"""

import json
import random
import struct
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

START = datetime(2024, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)

LAST_REPLAYED = 14 * 24
FIRST_LIVE = LAST_REPLAYED + 1
LAST_LIVE = FIRST_LIVE + 7
RADAR_HOURS = range(LAST_REPLAYED - 1, LAST_LIVE - 1)
NO_READINGS = range(23, 26)
LOG_GAP = range(100, 106)
CORRECTED = range(300, 303)
# One gauge sends its total for this hour only at this minute past it.
LATE_HOUR, LATE_MINUTE = FIRST_LIVE + 3, 35
# The storm, for each live hour.
WEST_MM = (0.4, 1.0, 3.0, 6.0, 8.0, 9.0, 8.0, 9.0)
WEST_GUST_MS = (24.0, 25.0, 28.0, 38.0, 40.0, 41.0, 40.0, 42.0)
EAST_GUST_MS = (36.0, 21.0, 21.0, 21.0, 8.0, 7.0, 8.0, 7.0)
FREEZES_FROM = FIRST_LIVE + 4
EAST_RAIN_FROM = LAST_LIVE + 2
# The west ends at this longitude, and about this easting.
DIVIDE, DIVIDE_EASTING_M = -4.6, 238_500


class Place(NamedTuple):
    longitude: float
    latitude: float


NODES = {
    "west": Place(-5.20, 56.16),
    "fork": Place(-5.05, 56.16),
    "summit": Place(-5.03, 56.22),
    "cross": Place(-4.92, 56.16),
    "quay": Place(-4.89, 56.16),
    "market": Place(-4.25, 56.16),
    "infirmary": Place(-4.12, 56.16),
    "far-south": Place(-2.60, 57.20),
    "far-north": Place(-2.60, 57.24),
}
# Id, road, ends and vehicles a day. The B road is only a detour, and the last link is beyond every gauge.
LINKS = (
    ("glen", "A901", "west", "fork", 4000),
    ("shore", "A902", "fork", "cross", 6000),
    ("pass", "A903", "fork", "summit", 1500),
    ("moor", "A903", "summit", "cross", 1500),
    ("bridge", "A904", "cross", "quay", 9000),
    ("strath", "A905", "quay", "market", 9000),
    ("town", "A906", "market", "infirmary", 14000),
    ("old-road", "B9001", "west", "summit", 300),
    ("outpost", "A907", "far-south", "far-north", 800),
)
GAUGES = {
    "901": Place(-5.21, 56.17),
    "902": Place(-5.10, 56.14),
    "903": Place(-5.04, 56.23),
    "904": Place(-4.97, 56.15),
    "905": Place(-4.86, 56.18),
    "906": Place(-4.42, 56.14),
    "907": Place(-4.30, 56.18),
    "908": Place(-4.20, 56.14),
    "909": Place(-4.10, 56.17),
}
# SEPA's quality codes.
CHECKED, SUSPECT, UNCHECKED = 50, 150, 254
# A reading that is marked as suspect, one that is impossible, and a downpour that no neighbour shares.
FAULTS = {
    ("902", FIRST_LIVE + 1): (7.0, SUSPECT),
    ("904", FIRST_LIVE + 2): (999.0, UNCHECKED),
    ("909", LAST_LIVE): (70.0, UNCHECKED),
}

SETTINGS = """\
[[wind.bridges]]
name = "the Narrows Bridge"
road = "A904"
latitude = 56.16
longitude = -4.905
stages = [
    { gust_mph = 35, level = "yellow", action = "warning signs" },
    { gust_mph = 55, level = "amber", action = "no high-sided vehicles" },
    { gust_mph = 70, level = "red", action = "closed" },
]
"""


def end_of(hour: int) -> datetime:
    return START + hour * HOUR


def hour_at(time: datetime) -> int:
    return (time - START) // HOUR


def stamp(hour: int) -> str:
    return f"{end_of(hour):%Y-%m-%dT%H:%M:%SZ}"


def rain_mm(hour: int, *, west: bool) -> float:
    if hour >= FIRST_LIVE:
        storm_hour = min(hour, LAST_LIVE) - FIRST_LIVE
        return WEST_MM[storm_hour] if west or hour >= EAST_RAIN_FROM else 0.0
    shower, into_shower = divmod(hour, 40)
    shape = {2: 0.3, 3: 0.7, 4: 1.0, 5: 0.8, 6: 0.3}.get(into_shower, 0.0)
    return shape * (5 + shower % 3 * 2)


def gust_ms(hour: int, *, west: bool) -> float:
    if hour >= FIRST_LIVE:
        return (WEST_GUST_MS if west else EAST_GUST_MS)[min(hour, LAST_LIVE) - FIRST_LIVE]
    return {20: 22.0, 21: 29.0, 22: 25.0}.get(hour % 30, 8.0)


def temperatures_c(hour: int, *, west: bool) -> tuple[float, float]:
    """At 2 m and at 1,000 m."""
    return (-3.0, 3.0) if west and hour >= FREEZES_FROM else (7.0, 1.0)


def reading(gauge: str, hour: int) -> tuple[float, int]:
    """A gauge's total and its quality code."""
    catch = random.Random(f"{gauge} {hour}").uniform(0.85, 1.15)
    total_mm = round(catch * rain_mm(hour, west=GAUGES[gauge].longitude < DIVIDE), 1)
    return FAULTS.get((gauge, hour), (total_mm, CHECKED if hour < 24 else UNCHECKED))


def radar_frame(time: datetime) -> bytes:
    """A NIMROD record of rain rates over the mainland roads."""
    rows, columns, cell_m, west_m, north_m = 20, 50, 2000, 190_000, 720_000
    header = bytearray(struct.pack(">h", -32767) * 262)
    clock = (time.year, time.month, time.day, time.hour, time.minute)
    struct.pack_into(">i11h", header, 0, 512, *clock, 0, *clock)
    # Two-byte integers, the National Grid, the size, a rain rate, the north-west corner, and the mark of a gap.
    for offset, value in {26: 1, 28: 2, 32: 0, 34: rows, 36: columns, 40: 213, 50: 0, 52: -1}.items():
        struct.pack_into(">h", header, offset, value)
    struct.pack_into(">4f", header, 74, north_m - cell_m / 2, cell_m, west_m + cell_m / 2, cell_m)
    struct.pack_into("8s24s24s", header, 358, b"mm/h*32", b"Simulated", b"Rainfall rate Composite")
    eastings_m = (west_m + column * cell_m for column in range(columns))
    rates = (rain_mm(hour_at(time) + 1, west=easting_m < DIVIDE_EASTING_M) for easting_m in eastings_m)
    cells = b"".join(struct.pack(">h", round(32 * rate)) for rate in rates) * rows
    struct.pack_into(">2i", header, 516, 512, len(cells))
    return bytes(header) + cells + struct.pack(">i", len(cells))


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    return "".join(line + "\n" for line in [header, *(",".join(map(str, row)) for row in rows)])


def stations_table() -> str:
    return table("station,longitude,latitude", ((gauge, *place) for gauge, place in GAUGES.items()))


def network(*, with_outpost: bool) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {
                "link_id": link,
                "road": road,
                "name": f"{road} {link}",
                "from_node": start,
                "to_node": end,
                "aadf": vehicles,
                "trunk": road.startswith("A"),
                "bridge": "yes" if link == "bridge" else "no",
            },
            "geometry": {"type": "LineString", "coordinates": [NODES[start], NODES[end]]},
        }
        for link, road, start, end, vehicles in LINKS
        if with_outpost or link != "outpost"
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def incident_log() -> str:
    """Floods that follow the rain, trees that follow the gusts, and one each of the other things that a log holds."""
    chance = random.Random(1)
    hours = [hour for hour in range(1, LAST_REPLAYED - 12) if hour not in LOG_GAP]
    weak_spot = Place(-5.13, 56.16)
    rows: list[tuple[object, ...]] = []
    for hazard, count, weights in (
        ("flood", 60, [rain_mm(hour, west=True) ** 2 for hour in hours]),
        ("wind", 36, [(gust_ms(hour, west=True) - 8) ** 2 for hour in hours]),
    ):
        for number, hour in enumerate(sorted(chance.choices(hours, weights, k=count))):
            anywhere = Place(round(chance.uniform(NODES["west"].longitude, NODES["infirmary"].longitude), 3), 56.16)
            place = weak_spot if hazard == "flood" and number % 6 == 0 else anywhere
            start = end_of(hour) - HOUR / 2
            end = start + chance.randint(1, 5) * HOUR
            closed = "no" if number % 4 == 0 else "yes"
            rows.append((f"{hazard}-{number}", start.isoformat(), end.isoformat(), *place, hazard, closed))
    rows += [
        ("slide-1", "2024-01-09T13:10:00Z", "2024-01-10T08:00:00Z", -5.04, 56.19, "landslide", "yes"),
        ("ice-1", "2024-01-08T06:30:00Z", "", *NODES["summit"], "freezing rain", "no"),
        ("", "2024-01-06", "", *NODES["quay"], "flooding", ""),
        ("works-1", "2024-01-03T09:00:00Z", "", *NODES["market"], "roadworks", "no"),
        ("far-away-1", "2024-01-04T09:00:00Z", "", -3.2, 55.5, "flood", "yes"),
        ("no-place-1", "2024-01-04T10:00:00Z", "", "", "", "flood", "yes"),
    ]
    return table("id,start,end,longitude,latitude,hazard,closed", rows)


def write_files(folder: Path) -> None:
    past = range(1, LAST_REPLAYED + 1)
    readings = (
        (stamp(hour), gauge, *reading(gauge, hour)) for hour in past if hour not in NO_READINGS for gauge in GAUGES
    )
    weather = (
        (stamp(hour), *NODES[node], *temperatures_c(hour, west=True), gust_ms(hour, west=True))
        for hour in past
        for node in ("fork", "market")
    )
    # A station that has closed keeps its place in the list, and it alone has an altitude.
    stations = [*((gauge, *place, "") for gauge, place in GAUGES.items()), ("900", -5.0, 56.3, 312.5)]
    files = {
        "settings.toml": SETTINGS,
        "mainland.geojson": network(with_outpost=False),
        "roads.geojson": network(with_outpost=True),
        "hospitals.csv": table("name,longitude,latitude", [("East Infirmary", *NODES["infirmary"])]),
        "stations.csv": table("station,longitude,latitude,altitude", stations),
        "gauges.csv": table("time,station,rain_mm,quality", readings),
        "corrections.csv": table("time,station,rain_mm", ((stamp(hour), "901", 0.6) for hour in CORRECTED)),
        "weather.csv": table("time,longitude,latitude,temperature_2m,temperature_1000m,gust_ms", weather),
        "log.csv": incident_log(),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    (folder / "radar").mkdir()
    for quarter in range(4 * (FIRST_LIVE - RADAR_HOURS.start)):
        time = end_of(RADAR_HOURS.start - 1) + quarter * HOUR / 4
        (folder / f"radar/{time:%Y%m%d%H%M}.dat").write_bytes(radar_frame(time))


class Feeds:
    """The four feeds, as they stand at `now`."""

    url = ""
    now = START

    def reply(self, path: str, query: dict[str, str]) -> bytes | None:
        match path.split("/")[1]:
            case "sepa":
                return json.dumps(self.gauges(query)).encode()
            case "weather":
                return json.dumps(self.forecast(query)).encode()
            case "incidents":
                return self.incidents().encode()
            case _:
                time = datetime.strptime(Path(path).name[:12], "%Y%m%d%H%M").replace(tzinfo=UTC)
                return radar_frame(time) if hour_at(time) + 1 in RADAR_HOURS else None

    def gauges(self, query: dict[str, str]) -> list[object]:
        if "from" not in query:
            rows = ([gauge, f"Gauge {gauge}", *place] for gauge, place in GAUGES.items())
            return [["station_no", "station_name", "station_longitude", "station_latitude"], *rows]
        first, last = (hour_at(datetime.fromisoformat(query[end])) for end in ("from", "to"))
        is_late = self.now < end_of(LATE_HOUR) + timedelta(minutes=LATE_MINUTE)
        missing = ("903", LATE_HOUR) if is_late else None
        return [
            {
                "station_no": gauge,
                "columns": "Timestamp,Value,Quality Code",
                "data": [
                    [stamp(hour), *reading(gauge, hour)] for hour in range(first, last + 1) if (gauge, hour) != missing
                ],
            }
            for gauge in GAUGES
        ]

    def forecast(self, query: dict[str, str]) -> list[object]:
        hours = range(hour_at(self.now) - 1, hour_at(self.now) + 26)
        units = {"temperature_2m": "°C", "temperature_1000m": "°C", "wind_gusts_10m": "m/s", "precipitation": "mm"}
        locations: list[object] = []
        for longitude, latitude in zip(query["longitude"].split(","), query["latitude"].split(","), strict=True):
            west = float(longitude) < DIVIDE
            hourly = {
                "time": [stamp(hour) for hour in hours],
                "temperature_2m": [temperatures_c(hour, west=west)[0] for hour in hours],
                "temperature_1000m": [temperatures_c(hour, west=west)[1] for hour in hours],
                "wind_gusts_10m": [gust_ms(hour, west=west) for hour in hours],
                "precipitation": [rain_mm(hour, west=west) for hour in hours],
            }
            place = {"longitude": float(longitude), "latitude": float(latitude)}
            locations.append({**place, "hourly_units": units, "hourly": hourly})
        return locations

    def incidents(self) -> str:
        """One flood that comes and goes, and one that is still there at the end."""
        floods = {"feed-flood-1": range(FIRST_LIVE + 3, LAST_LIVE), "feed-flood-2": range(LAST_LIVE, LAST_LIVE + 1)}
        records = "".join(
            f"""<situation><situationRecord xsi:type="EnvironmentalObstruction" id="{name}">
            <overallStartTime>{stamp(hours.start)}</overallStartTime>
            <environmentalObstructionType>flooding</environmentalObstructionType>
            <pointCoordinates><latitude>56.16</latitude><longitude>-4.98</longitude></pointCoordinates>
            </situationRecord></situation>"""
            for name, hours in floods.items()
            if hour_at(self.now) in hours
        )
        return f"""<d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0"
            xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><payloadPublication>
            <publicationTime>{self.now.isoformat()}</publicationTime>{records}</payloadPublication></d2LogicalModel>"""


@contextmanager
def serve() -> Iterator[Feeds]:
    feeds = Feeds()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            address = urlsplit(self.path)
            body = feeds.reply(address.path, dict(parse_qsl(address.query)))
            self.send_response_only(HTTPStatus.NOT_FOUND if body is None else HTTPStatus.OK)
            self.end_headers()
            self.wfile.write(body or b"")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        feeds.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield feeds
        server.shutdown()
