"""Benchmarks of the running daemon. Needs ../shared, GNU time and libfaketime.

cargo build --release && python3 benches/live.py [NAME...]
"""

import json
import platform
import re
import statistics
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from harness import BINARY, DATA, REAL_NETWORK, Scratch, scratch, stamp
from run import HOUR, RADAR_HOUR, period, write_gauges

FAKETIME = f"/usr/lib/{platform.machine()}-linux-gnu/faketime/libfaketimeMT.so.1"
FORECAST = {
    "temperature_2m": ("°C", -0.5),
    "temperature_1000m": ("°C", 1.0),
    "wind_gusts_10m": ("m/s", 27.0),
    "precipitation": ("mm", 2.0),
}


class Weather(BaseHTTPRequestHandler):
    """A day of gales and freezing rain everywhere, in Open-Meteo's layout."""

    def do_GET(self) -> None:
        query = parse_qs(urlsplit(self.path).query)
        times = [stamp(RADAR_HOUR + step * HOUR) for step in range(-1, 26)]
        common = {
            "hourly_units": {name: unit for name, (unit, _) in FORECAST.items()},
            "hourly": {"time": times} | {name: [value] * len(times) for name, (_, value) in FORECAST.items()},
        }
        places = zip(query["latitude"][0].split(","), query["longitude"][0].split(","), strict=True)
        self.send_response(200)
        self.end_headers()
        reply = [{"latitude": float(north), "longitude": float(east), **common} for north, east in places]
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *_: object) -> None:
        pass


def live_hour(network: Path = REAL_NETWORK) -> None:
    """The wet hour of run.py through `run --once`, with the clock set to it: every hazard, the outlook and MQTT."""
    server = HTTPServer(("127.0.0.1", 0), Weather)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with scratch(network) as work:
        day_before = RADAR_HOUR - 47 * HOUR
        work.run("replay", *period(day_before, 48), *write_gauges(work, day_before, 48, skip=80))
        work.settings = {
            "LD_PRELOAD": FAKETIME,
            "FAKETIME": "@2018-01-01 01:20:00",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "TZ": "UTC",
            "TRUNKWATCH_RADAR__ENABLED": "true",
            "TRUNKWATCH_RADAR__DIRECTORY": str(DATA / "radar/nimrod-1km-20180101"),
            "TRUNKWATCH_WEATHER__ENABLED": "true",
            "TRUNKWATCH_WEATHER__URL": f"http://127.0.0.1:{server.server_port}/",
            "TRUNKWATCH_LOG": "error",
        }
        cost = work.median("run", "--once")
        link = cost.result["links"][0]
        assert cost.result["inputs"]["radar_used"] and link["hazards"]["ice"] is not None and link["outlook"]
        print(f"one live hour with every hazard and the outlook: {cost}")


@contextmanager
def demo(work: Scratch) -> Iterator[tuple[subprocess.Popen[bytes], str, Path]]:
    """The demo flat out on the scratch network. Gives the process, the address of its metrics and its log."""
    log = work.folder / "log"
    command = [str(BINARY), "demo", "--seconds-per-hour", "0", "--keep", "data"]
    environment = work.environment() | {"TRUNKWATCH_LOG": "trunkwatch=debug"}
    with log.open("w") as file:
        process = subprocess.Popen(command, env=environment, cwd=work.folder, stdout=subprocess.DEVNULL, stderr=file)
        try:
            while "assessed" not in log.read_text():
                assert process.poll() is None, log.read_text()
                time.sleep(0.1)
            yield process, re.findall(r"serving (\S+)", log.read_text())[0] + "/metrics", log
        finally:
            process.kill()


def scrape(url: str) -> str:
    with urllib.request.urlopen(url) as reply:
        return str(reply.read().decode())


def storm() -> None:
    """The demo's storm on the real network, with one cycle straight after another."""
    with scratch() as work, demo(work) as (_, url, log):
        waits_ms = []
        while log.read_text().count("assessed") < 40:
            started = time.perf_counter()
            scrape(url)
            waits_ms.append(1000 * (time.perf_counter() - started))
            time.sleep(0.01)
        took_s = [float(seconds) for seconds in re.findall(r"consequences took (\S+) s", log.read_text())]
        print(f"consequences: median {statistics.median(took_s):.3f} s, longest {max(took_s):.3f} s")
        centile = statistics.quantiles(waits_ms, n=100)[98]
        print(f"/metrics during cycles: 99th centile {centile:.1f} ms of {len(waits_ms)} scrapes")


def year() -> None:
    """A simulated year on a ring of three links. Prints the greatest of each figure in each month."""
    with scratch(Path(__file__).resolve().with_name("ring.geojson")) as work, demo(work) as (process, url, _):
        status, handles = Path(f"/proc/{process.pid}/status"), Path(f"/proc/{process.pid}/fd")
        for month in range(1, 13):
            cycles, samples = 0, []
            while cycles < 730 * month:
                text = scrape(url)
                cycles = int(re.findall(r"\ntrunkwatch_cycles_total (\d+)", text)[0])
                memory_mb = int(re.findall(r"VmRSS:\s+(\d+)", status.read_text())[0]) * 1024 // 10**6
                samples.append((memory_mb, len(list(handles.iterdir())), text.count("\ntrunkwatch_")))
                time.sleep(0.5)
            memory_mb, files, series = (max(column) for column in zip(*samples, strict=True))
            print(f"hour {cycles}: {memory_mb} MB, {files} file handles, {series} series", flush=True)


BENCHMARKS: dict[str, Callable[[], None]] = {"hour": live_hour, "storm": storm, "year": year}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[chosen]()
