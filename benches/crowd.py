"""How long a red takes to be published, alone and in a crowd of clients. Needs ../shared and mosquitto_sub.

cargo build --release && python3 benches/crowd.py

The daemon may open 1,024 files. A reload makes its alerts red, and it is timed from the start of the cycle that follows
until a subscriber hears of one.
"""

import json
import re
import resource
import signal
import socket
import statistics
import subprocess
import threading
import time
import urllib.request
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta

from harness import BINARY, Scratch, finish, hold, scratch
from run import period, write_gauges

FILES, IDLE_CLIENTS, SEARCHING_CLIENTS, EVENTS = 1024, 2000, 20, 20_000
RUNS = 5
NO_RED = "[alerts]\nstretch = { yellow = 0.0001, amber = 0.0002, red = 1.0 }\n"
RED = "[alerts]\nstretch = { yellow = 0.0001, amber = 0.0002, red = 0.0002 }\n"


def prepare(work: Scratch) -> None:
    """A wet day that ends now, its alerts, and a long log of events."""
    first = datetime.now(UTC).replace(minute=0, second=0) - timedelta(hours=47)
    work.run("replay", *period(first, 50), *write_gauges(work, first, 50, skip=80))
    (work.folder / "settings.toml").write_text(NO_RED)
    work.run("run", "--once", "--config", "settings.toml")
    work.execute(
        f"""WITH RECURSIVE copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < {EVENTS})
        INSERT INTO alert_events SELECT -n, 'old.' || n, 'old', 0,
        (SELECT body FROM alert_events ORDER BY LENGTH(body) LIMIT 1 OFFSET 5) FROM copies"""
    )


def search(port: int, stop: threading.Event) -> None:
    while not stop.is_set():
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/api/v1/events?text=nothing+says+this"):
            pass


def seconds_to_a_red(is_crowded: bool) -> float:
    with scratch() as work, ExitStack() as stack:
        prepare(work)
        log = work.folder / "log"
        command = ["sh", "-c", f'ulimit -n {FILES} && exec "$0" run --config settings.toml', str(BINARY)]
        daemon = subprocess.Popen(command, env=work.environment(), cwd=work.folder, stderr=log.open("w"))
        stack.callback(daemon.kill)
        while "assessed" not in log.read_text():
            time.sleep(0.1)
        http, broker = re.findall(r"127\.0\.0\.1:(\d+)", log.read_text())[:2]
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", broker, "-t", "trunkwatch/events"]
        subscriber = subprocess.Popen(listen, stdout=subprocess.PIPE)
        stack.callback(subscriber.kill)
        stop = threading.Event()
        stack.callback(stop.set)
        if is_crowded:
            for _ in range(IDLE_CLIENTS):
                stack.enter_context(socket.create_connection(("127.0.0.1", int(http))))
            for _ in range(SEARCHING_CLIENTS):
                threading.Thread(target=search, args=(int(http), stop), daemon=True).start()
        time.sleep(4)

        # The daemon looks at its settings every two seconds, and warns of this road as it starts on the new ones.
        (work.folder / "settings.toml").write_text(RED + "roads = { Z1 = { yellow = 1.0, amber = 1.0, red = 1.0 } }")
        daemon.send_signal(signal.SIGHUP)
        while "Z1" not in log.read_text():
            time.sleep(0.002)
        started = time.perf_counter()
        while json.loads(next(subscriber.stdout or iter(())))["level"] != "red":
            pass
        return time.perf_counter() - started


if __name__ == "__main__":
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    alone, crowded = (statistics.median(seconds_to_a_red(crowd) for _ in range(RUNS)) for crowd in (False, True))
    hold(crowded <= 2 * alone, f"a red is published in {alone:.2f} s alone, and in {crowded:.2f} s in the crowd")
    finish()
