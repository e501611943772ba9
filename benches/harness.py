"""Running the release binary in scratch data, and measuring it."""

import json
import os
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target/release/trunkwatch"
DATA = ROOT.parent / "shared/data"
REAL_NETWORK = DATA / "roads/network/scotland_trunk_network.geojson"
SCOTLAND = DATA / "scotland-hourly"
SCOTLAND_GAUGES = ("--stations", SCOTLAND / "stations.csv", "--gauges", SCOTLAND / "gauges")
WHOLE_RECORD = ("--from", "2024-04-19T01:00:00Z", "--to", "2026-08-22T23:00:00Z")
NO_FEEDS = {f"TRUNKWATCH_{feed}__ENABLED": "false" for feed in ("SEPA", "RADAR", "WEATHER", "INCIDENTS")}
ANY_PORTS = {"TRUNKWATCH_HTTP__LISTEN": "127.0.0.1:0", "TRUNKWATCH_MQTT__EMBEDDED_LISTEN": "127.0.0.1:0"}


@dataclass
class Cost:
    seconds: float
    peak_mb: float
    result: Any
    cpu_seconds: float = 0

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_mb:.0f} MB"


shortfalls: list[str] = []


def hold(is_met: bool, line: str) -> None:
    """Print a figure, and remember it if it misses its target."""
    print(line if is_met else f"{line}  <- SHORT", flush=True)
    if not is_met:
        shortfalls.append(line)


def finish() -> None:
    sys.exit(f"{len(shortfalls)} fell short" if shortfalls else 0)


def stamp(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass
class Scratch:
    folder: Path
    settings: dict[str, str] = field(default_factory=dict)
    binary: Path = BINARY

    def environment(self) -> dict[str, str]:
        return {**os.environ, **NO_FEEDS, **ANY_PORTS, "TRUNKWATCH_DATA_DIR": str(self.folder / "data")} | self.settings

    def run(self, *args: object, **settings: str) -> Cost:
        cost = self.print_to("result.json", "--json", *args, **settings)
        cost.result = json.loads((self.folder / "result.json").read_bytes())
        return cost

    def print_to(self, name: str, *args: object, **settings: str) -> Cost:
        """The whole process, from start to exit. GNU time reads its peak memory apart from this script's."""
        usage = self.folder / "usage"
        command = ["/usr/bin/time", "-f", "%M %U %S", "-o", str(usage), str(self.binary), *map(str, args)]
        with (self.folder / name).open("wb") as output:
            started = time.perf_counter()
            subprocess.check_call(command, env={**self.environment(), **settings}, cwd=self.folder, stdout=output)
            seconds = time.perf_counter() - started
        peak_kib, user_seconds, system_seconds = map(float, usage.read_text().split())
        return Cost(seconds, peak_kib * 1024 / 1e6, None, user_seconds + system_seconds)

    def median(self, *args: object, runs: int = 5) -> Cost:
        """The median time and the greatest memory, with each run starting from the same stored data."""
        data, saved = self.folder / "data", self.folder / "saved"
        shutil.copytree(data, saved)
        costs = []
        for _ in range(runs):
            shutil.rmtree(data)
            shutil.copytree(saved, data)
            costs.append(self.run(*args))
        shutil.rmtree(saved)
        seconds = statistics.median(cost.seconds for cost in costs)
        return Cost(seconds, max(cost.peak_mb for cost in costs), costs[-1].result)

    def execute(self, sql: str) -> list[Any]:
        with closing(sqlite3.connect(self.folder / "data/trunkwatch.sqlite")) as database, database:
            return database.execute(sql).fetchall()

    def disk_mb(self) -> float:
        return sum(file.stat().st_size for file in (self.folder / "data").iterdir()) / 1e6


@contextmanager
def scratch(network: Path | None = REAL_NETWORK, segment_m: int = 1000, binary: Path = BINARY) -> Iterator[Scratch]:
    with tempfile.TemporaryDirectory() as folder:
        work = Scratch(Path(folder), binary=binary)
        if network:
            work.run("network", "import", network, "--segment-m", segment_m)
        yield work
