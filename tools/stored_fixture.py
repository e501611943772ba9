"""Make the stored-data fixtures of one format, by playing a simulated fortnight through a release binary.

python3 tools/stored_fixture.py RELEASE_BINARY POSTGRES_URL tests/fixtures/format-N

POSTGRES_URL names an empty database. It needs libfaketime and pg_dump. Only the binary writes to either database.
"""

import argparse
import gzip
import json
import platform
import sqlite3
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path

import stored_world as world
from stored_world import FIRST_LIVE, LAST_LIVE, LAST_REPLAYED, stamp

FAKETIME = Path(f"/usr/lib/{platform.machine()}-linux-gnu/faketime/libfaketimeMT.so.1")
NO_BROKER = "mqtt://127.0.0.1:9"
BROKER_LOST = FIRST_LIVE + 2
NETWORK_EXTENDED = 48
# The daemon logs neither a poll of the incident feed nor the end of a delivery, and both are quick.
LONGEST_CYCLE_S = 300
SETTLE_S = 3


class Installation:
    """The release, in a folder of its own, with its clock stopped and its feeds on loopback."""

    def __init__(self, binary: Path, folder: Path, feeds: world.Feeds, database_url: str | None) -> None:
        self.binary = binary
        self.folder = folder
        self.feeds = feeds
        self.environment = {
            "LD_PRELOAD": str(FAKETIME),
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "TZ": "UTC",
            "TRUNKWATCH_CONFIG": "settings.toml",
            "TRUNKWATCH_DATA_DIR": "data",
            "TRUNKWATCH_LOG": "trunkwatch=info",
        }
        for feed in ("sepa", "radar", "weather", "incidents"):
            self.set(f"{feed}.url", f"{feeds.url}/{feed}")
        self.set("http.listen", "127.0.0.1:0")
        self.set("mqtt.embedded_listen", "127.0.0.1:0")
        if database_url:
            self.set("database.url", database_url)
        world.write_files(folder)

    def set(self, key: str, value: str) -> None:
        self.environment["TRUNKWATCH_" + key.upper().replace(".", "__")] = value

    def set_clock(self, hour: int, minute: int) -> None:
        self.feeds.now = world.end_of(hour) + timedelta(minutes=minute)
        self.environment["FAKETIME"] = f"{self.feeds.now:%Y-%m-%d %H:%M:%S}"

    def run(self, *args: str) -> str:
        command = [str(self.binary), *args, "--json"]
        return subprocess.check_output(command, cwd=self.folder, env=self.environment, text=True)

    def replay(self, first: int, last: int, *files: str) -> None:
        self.run("replay", "--from", stamp(first), "--to", stamp(last), *files)

    def watch(self, hour: int, minute: int = 20, *, with_refit: bool = False) -> None:
        """Run the daemon until it has published the hour, and has refitted if it is to."""
        self.set_clock(hour, minute)
        self.set("refit.enabled", json.dumps(with_refit))
        awaited = "refit: " if with_refit else "assessed"
        command = [str(self.binary), "run"]
        with subprocess.Popen(
            command, cwd=self.folder, env=self.environment, stderr=subprocess.PIPE, text=True
        ) as daemon:
            deadline = threading.Timer(LONGEST_CYCLE_S, daemon.kill)
            deadline.start()
            has_logged = any(awaited in line for line in daemon.stderr or ())
            deadline.cancel()
            if not has_logged:
                raise SystemExit(f"the daemon ended before it logged {awaited!r} for {stamp(hour)}")
            time.sleep(SETTLE_S)
            daemon.terminate()
            daemon.communicate()

    def alert_id(self, prefix: str) -> str:
        ids: list[str] = [alert["id"] for alert in json.loads(self.run("alerts", "list"))["alerts"]]
        (found,) = (one for one in ids if one.startswith(prefix))
        return found


def learn_from_the_past(release: Installation) -> None:
    """Replay the archives over two versions of the network, refit, and roll the curves back and forth."""
    release.set_clock(LAST_REPLAYED, 30)
    archives = ("--stations", "stations.csv", "--gauges", "gauges.csv", "--weather", "weather.csv")
    release.run("network", "import", "mainland.geojson", "--facilities", "hospitals.csv")
    release.replay(1, NETWORK_EXTENDED, *archives)
    release.run("network", "import", "roads.geojson", "--facilities", "hospitals.csv")
    release.replay(NETWORK_EXTENDED + 1, LAST_REPLAYED, *archives, "--radar", "radar")
    # With no log yet, this one is recorded without a version.
    release.run("refit")
    release.run("incidents", "import", "log.csv", "--covers", f"{stamp(0)}/{stamp(LAST_REPLAYED)}")
    release.run("incidents", "uncover", f"{stamp(world.LOG_GAP.start)}/{stamp(world.LOG_GAP.stop)}")
    release.set_clock(LAST_REPLAYED, 40)
    release.run("refit")
    release.run("curves", "activate", "1")
    release.run("curves", "activate", "2")


def meet_the_storm(release: Installation) -> None:
    """Run the daemon hour by hour. It loses its broker early on, and the desk acts near the end."""
    for hour in range(FIRST_LIVE, LAST_LIVE + 1):
        if hour == BROKER_LOST:
            release.set("mqtt.url", NO_BROKER)
        release.watch(hour, with_refit=hour == FIRST_LIVE)
        if hour == world.LATE_HOUR:
            release.watch(hour, world.LATE_MINUTE)
    release.set_clock(LAST_LIVE, 25)
    for prefix in ("rain-A901", "wind-A904", "feed-radar"):
        release.run("alerts", "acknowledge", release.alert_id(prefix), "--by", "duty operator")
    until = stamp(LAST_LIVE + 12)
    release.run("alerts", "silence", release.alert_id("ice-A903"), "--by", "night desk", "--until", until)
    # The corrections reach back before the hour that is replayed, and so leave stale hours behind.
    release.replay(world.CORRECTED[-1], world.CORRECTED[-1], "--gauges", "corrections.csv")


def record(release: Installation) -> dict[str, object]:
    """What the release prints of the stored data, by command line."""
    hours = [*range(1, LAST_REPLAYED, 23), *world.CORRECTED, *range(LAST_REPLAYED - 2, LAST_LIVE + 1)]
    versions = [one["version"] for one in json.loads(release.run("curves", "list"))["versions"]]
    commands = [
        *(f"status --at {stamp(hour)}" for hour in hours),
        "status",
        f"history --from {stamp(1)} --to {stamp(LAST_LIVE)}",
        "alerts list",
        "alerts history",
        "incidents list",
        # Nothing covers this day, so it changes nothing, and prints the periods that are covered.
        "incidents uncover 2000-01-01/2000-01-01",
        "curves list",
        *(f"curves show {version}" for version in versions),
        "network show",
        "network export",
    ]
    return {command: json.loads(release.run(*command.split())) for command in commands}


@contextmanager
def played(binary: Path, database_url: str | None) -> Iterator[Installation]:
    with tempfile.TemporaryDirectory() as folder, world.serve() as feeds:
        release = Installation(binary, Path(folder), feeds, database_url)
        learn_from_the_past(release)
        meet_the_storm(release)
        yield release


def sqlite_file(release: Installation) -> bytes:
    """The working database, with whatever is in its write-ahead log folded in."""
    path = release.folder / "data/trunkwatch.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return path.read_bytes()


def postgres_dump(url: str) -> bytes:
    """Plain SQL, without the guard lines that only some versions of psql know."""
    lines = subprocess.check_output(["pg_dump", "--no-owner", "--no-privileges", url]).splitlines(keepends=True)
    return b"".join(line for line in lines if not line.startswith((b"\\restrict", b"\\unrestrict")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("postgres_url")
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    if args.folder.exists():
        raise SystemExit(f"{args.folder} exists, and the fixtures of a released format are never made again")
    if not FAKETIME.exists():
        raise SystemExit(f"{FAKETIME} is missing; install faketime")

    files = {}
    with played(args.binary.resolve(), None) as release:
        files["trunkwatch.sqlite"] = sqlite_file(release)
        printed = record(release)
    with played(args.binary.resolve(), args.postgres_url) as release:
        files["postgresql.sql"] = postgres_dump(args.postgres_url)
        release.run("backup", "backup.sqlite")
        files["backup.sqlite"] = (release.folder / "backup.sqlite").read_bytes()
        differing = [command for command, output in record(release).items() if output != printed.get(command)]
    if differing:
        raise SystemExit(f"one record must serve both databases, but they differ in {differing}")
    files["printed.json"] = json.dumps(printed, indent=1).encode()

    args.folder.mkdir(parents=True)
    for name, contents in files.items():
        (args.folder / f"{name}.gz").write_bytes(gzip.compress(contents, mtime=0))
    (args.folder / "settings.toml").write_text(world.SETTINGS)
    (args.folder / "stations.csv").write_text(world.stations_table())


if __name__ == "__main__":
    main()
