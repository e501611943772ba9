"""Benchmarks of whole commands on the real network. Needs ../shared and GNU time.

cargo build --release && python3 benches/run.py [NAME...]
"""

import csv
import json
import random
import sqlite3
import subprocess
import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from harness import BINARY, DATA, Scratch, scratch, stamp

EMILIA = DATA / "paired/emilia-gauges-only"
EMILIA_HOURS = 191
# Repeats of that record that fill a year.
WEEKS = 46
EMILIA_START = datetime(2022, 8, 14, 1, tzinfo=UTC)
RADAR_HOUR = datetime(2018, 1, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)


def write_gauges(work: Scratch, first: datetime, hours: int, skip: int = 0) -> tuple[object, ...]:
    """The stormy week of 319 real gauges, moved in time and repeated as often as needed. Gives replay's flags."""
    by_hour: dict[str, list[list[str]]] = {}
    with (EMILIA / "gauges.csv").open() as file:
        for time, *rest in list(csv.reader(file))[1:]:
            by_hour.setdefault(time, []).append(rest)
    week = [by_hour[time] for time in sorted(by_hour)]
    with (work.folder / "gauges.csv").open("w") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "station", "rain_mm"])
        for hour in range(hours):
            time = stamp(first + hour * HOUR)
            writer.writerows([time, *rest] for rest in week[(hour + skip) % len(week)])
    return ("--stations", EMILIA / "stations.csv", "--gauges", "gauges.csv")


def period(first: datetime, hours: int) -> tuple[str, ...]:
    return ("--from", stamp(first), "--to", stamp(first + (hours - 1) * HOUR))


def wet_hour() -> None:
    """The wettest day of those gauges, ending with the twelve real UK frames."""
    with scratch() as work:
        day_before = RADAR_HOUR - 47 * HOUR
        gauges = write_gauges(work, day_before, 48, skip=80)
        hour = ("replay", *period(RADAR_HOUR, 1), *gauges, "--radar", DATA / "radar/nimrod-1km-20180101")
        work.run("replay", *period(day_before, 47), *gauges)
        print(f"one wet hour, after the hours before it: {work.median(*hour)}")
    with scratch() as work:
        write_gauges(work, day_before, 48, skip=80)
        print(f"the same into an empty store, which first works out 16 earlier hours: {work.median(*hour)}")


def replay() -> None:
    for name, repeats, segment_m in (
        ("as it is", 1, 1000),
        ("ten times the hours", 10, 1000),
        ("100 m segments", 1, 100),
    ):
        with scratch(segment_m=segment_m) as work:
            hours = repeats * EMILIA_HOURS
            cost = work.run("replay", *period(EMILIA_START, hours), *write_gauges(work, EMILIA_START, hours))
            print(f"replay, {name}: {cost}, {hours / cost.seconds:.1f} hours a second")


def write_log(work: Scratch, years: int) -> None:
    """300 incidents a year, drawn in proportion to what the stored week expects, at a point on each link."""

    def output(*args: str) -> str:
        return subprocess.check_output([str(BINARY), *args], env=work.environment(), text=True)

    week = list(
        csv.DictReader(output("history", *period(EMILIA_START + EMILIA_HOURS * HOUR, EMILIA_HOURS)).splitlines())
    )
    features = json.loads(output("network", "export"))["features"]
    lines = {feature["properties"]["link_id"]: feature["geometry"]["coordinates"] for feature in features}
    chance = random.Random(1)
    with (work.folder / "log.csv").open("w") as file:
        file.write("start,longitude,latitude,hazard\n")
        for row in chance.choices(week, [float(row["expected_disruptions"] or 0) for row in week], k=300 * years):
            start = (
                datetime.fromisoformat(row["hour"]) + (chance.randrange(years * WEEKS - 1) * EMILIA_HOURS - 0.5) * HOUR
            )
            east, north = chance.choice(lines[row["link"]])
            file.write(f"{stamp(start)},{east},{north},flood\n")


def refit() -> None:
    """Four replayed repeats of the record. The rest of each year is copies of their stored rain."""
    with scratch() as work:
        replayed, hours = 4 * EMILIA_HOURS, WEEKS * EMILIA_HOURS
        work.run("replay", *period(EMILIA_START, replayed), *write_gauges(work, EMILIA_START, replayed))
        print(f"{replayed} replayed hours take {work.disk_mb():.1f} MB of disk")
        first = int(EMILIA_START.timestamp()) // 3600
        for years in (1, 2, 4):
            database = sqlite3.connect(work.folder / "data/trunkwatch.sqlite")
            copy = "INSERT OR IGNORE INTO rain_fields SELECT ?, network_version, field FROM rain_fields WHERE hour = ?"
            repeats = ((first + hour, first + EMILIA_HOURS + hour % EMILIA_HOURS) for hour in range(years * hours))
            database.executemany(copy, repeats)
            database.commit()
            database.close()
            write_log(work, years)
            covers = f"{stamp(EMILIA_START)}/{stamp(EMILIA_START + years * hours * HOUR)}"
            work.run("incidents", "import", "log.csv", "--covers", covers)
            cost = work.median("refit", runs=1)
            print(f"refit on {years} x {hours} hours: {cost}; {cost.result['reason']}")


BENCHMARKS: dict[str, Callable[[], None]] = {"hour": wet_hour, "replay": replay, "refit": refit}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[chosen]()
