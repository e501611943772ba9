"""Replay, history and backtest on real Scottish rain, against a build of release 0.1.0. Needs ../shared and GNU time.

git worktree add ../released 3517a91 && cargo build --release --manifest-path ../released/Cargo.toml
cargo build --release && python3 benches/past.py ../released/target/release/trunkwatch [NAME...]

It fails if a ratio falls short of what has been reached, so run it on an idle machine.
"""

import gzip
import json
import sys
import time
import zlib
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from harness import (
    BINARY,
    DATA,
    REAL_NETWORK,
    SCOTLAND,
    SCOTLAND_GAUGES,
    WHOLE_RECORD,
    Cost,
    Scratch,
    finish,
    hold,
    scratch,
    stamp,
)
from run import HOUR, RADAR_HOUR, period, write_gauges

OCTOBER_START = datetime(2025, 10, 1, 1, tzinfo=UTC)
OCTOBER_HOURS = 31 * 24
OCTOBER = period(OCTOBER_START, OCTOBER_HOURS)

RUNS = 3
LEAST_REPLAY_RATIO = 5
LEAST_HISTORY_RATIO = 10
LEAST_BACKTEST_RATIO = 5
LEAST_RADAR_RATIO = 1.2
MOST_BACKTEST_MB = 300
# Ten times the work may cost this much, which allows a tenth for the noise of a measurement.
MOST_GROWTH = 11
MOST_FLAT_GROWTH = 1.5


def hold_ratio(what: str, ours: Cost, other: Cost, against: str, least: float) -> None:
    ratio = other.seconds / ours.seconds
    hold(ratio >= least, f"{what}: {ours}, against {other} for {against}; {ratio:.1f} times as fast")


def history(work: Scratch, hours: tuple[str, ...], runs: int = RUNS) -> Cost:
    """The quickest of a few runs, into `history.csv`."""
    return min((work.print_to("history.csv", "history", *hours) for _ in range(runs)), key=lambda cost: cost.seconds)


def quickest(rounds: list[list[Cost]]) -> list[Cost]:
    """Of each build. The builds take turns, so that a busy spell falls on both."""
    return [min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds, strict=True)]


def replay_october(binary: Path) -> Cost:
    with scratch(binary=binary) as work:
        return work.run("replay", *OCTOBER, *SCOTLAND_GAUGES)


def october(released: Path) -> None:
    """Each run is into an empty store."""
    with scratch() as ours, scratch(binary=released) as theirs:
        rounds = [[replay_october(binary) for binary in (BINARY, released)] for _ in range(RUNS - 1)]
        rounds.append([work.run("replay", *OCTOBER, *SCOTLAND_GAUGES) for work in (ours, theirs)])
        replays = quickest(rounds)
        hold_ratio("replay of October 2025", replays[0], replays[1], "the release", LEAST_REPLAY_RATIO)
        hold_ratio("its history", history(ours, OCTOBER), history(theirs, OCTOBER), "the release", LEAST_HISTORY_RATIO)
        print(f"its disk: {ours.disk_mb():.1f} MB, against {theirs.disk_mb():.1f} MB")


def whole_record(_: Path) -> None:
    with scratch() as work:
        replay = work.run("replay", *WHOLE_RECORD, *SCOTLAND_GAUGES)
        rate = replay.result["hours"] / replay.seconds
        print(f"replay of 28 months: {rate:.0f} hours a second, {work.disk_mb():.0f} MB of disk")
        work.run("incidents", "import", SCOTLAND / "press_incidents.csv")
        backtest = work.run("backtest", *WHOLE_RECORD, "--report", "report.html")
        hold_ratio("their backtest", backtest, replay, "their replay", LEAST_BACKTEST_RATIO)
        hold(backtest.peak_mb < MOST_BACKTEST_MB, f"its memory: {backtest.peak_mb:.0f} MB")
        month, all_months = history(work, OCTOBER), history(work, WHOLE_RECORD, runs=1)
        is_flat = all_months.peak_mb <= MOST_FLAT_GROWTH * month.peak_mb
        hold(is_flat, f"their history: {all_months}, against {month} for one month")


def write_tenfold_network(path: Path) -> None:
    """The real roads with each link cut into ten, each of which has as many segments as the whole had."""
    features = []
    for feature in json.loads(REAL_NETWORK.read_text())["features"]:
        line, properties = feature["geometry"]["coordinates"], feature["properties"]
        steps = [(start, end, step / 10) for start, end in zip(line, line[1:], strict=False) for step in range(10)]
        points = [[a + (b - a) * share for a, b in zip(start, end, strict=True)] for start, end, share in steps]
        points.append(line[-1])
        each = len(line) - 1
        nodes = [
            properties["from_node"],
            *(f"{properties['link_id']}/{cut}" for cut in range(1, 10)),
            properties["to_node"],
        ]
        for piece in range(10):
            own = {
                "link_id": f"{properties['link_id']}.{piece}",
                "from_node": nodes[piece],
                "to_node": nodes[piece + 1],
            }
            own |= {"road": properties["road"], "aadf": properties.get("aadf")}
            geometry = {"type": "LineString", "coordinates": points[piece * each : (piece + 1) * each + 1]}
            features.append({"type": "Feature", "properties": own, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def costs(work: Scratch, hours: int) -> dict[str, Cost]:
    """Of each command, on a file of just these hours, so that reading the rest hides nothing."""
    span = period(OCTOBER_START, hours)
    first, last = stamp(OCTOBER_START - 100 * HOUR), span[-1]
    with gzip.open(SCOTLAND / "gauges/2025.csv.gz", "rt") as year, (work.folder / "gauges.csv").open("w") as file:
        file.writelines(line for number, line in enumerate(year) if number == 0 or first <= line <= last + "~")
    replay = work.run("replay", *span, *SCOTLAND_GAUGES[:2], "--gauges", "gauges.csv")
    return {"replay": replay, "history": history(work, span), "backtest": work.run("backtest", *span)}


def growth(_: Path) -> None:
    hours = 7 * 24
    with scratch() as work:
        usual = costs(work, hours)
        write_tenfold_network(work.folder / "tenfold.geojson")
        with scratch() as longer, scratch(work.folder / "tenfold.geojson", segment_m=100) as larger:
            grown = {"hours": costs(longer, 10 * hours), "links": costs(larger, hours)}
    for what, commands in grown.items():
        for command, cost in commands.items():
            times = [cost.seconds / usual[command].seconds, cost.peak_mb / usual[command].peak_mb]
            line = f"{command}, ten times the {what}: {times[0]:.1f} times the time and {times[1]:.1f} the memory"
            hold(max(times) <= MOST_GROWTH, f"{line} ({cost}, from {usual[command]})")


def replay_radar(binary: Path, frames: list[Path], hours: int) -> Cost:
    with scratch(binary=binary) as work:
        gauges = write_gauges(work, RADAR_HOUR, hours, skip=100)
        replay = work.run("replay", *period(RADAR_HOUR, hours), *gauges, "--radar", frames[0].parent)
        if work.run("status").result["inputs"]["radar_frames"] != len(frames) // hours:
            raise SystemExit("the frames were not used")
        return replay


def radar(released: Path) -> None:
    """Hours of twelve real UK frames and 319 gauges. One hour's frames are stamped again for each, and moved."""
    hours = 24
    with scratch(network=None) as files:
        frames = write_frames(files.folder / "radar", hours)
        rounds = [[replay_radar(binary, frames, hours) for binary in (BINARY, released)] for _ in range(RUNS)]
        replays = quickest(rounds)
        hold_ratio(f"replay of {hours} radar hours", replays[0], replays[1], "the release", LEAST_RADAR_RATIO)
        started = time.process_time()
        for frame in frames:
            zlib.decompress(frame.read_bytes(), wbits=zlib.MAX_WBITS + 16)
        unzipping = time.process_time() - started
        print(f"its processor time is {replays[0].cpu_seconds:.1f} s; zlib unzips its frames in {unzipping:.1f} s")


def write_frames(folder: Path, hours: int) -> list[Path]:
    # A NIMROD header has two times, each with its day and then its hour as 16-bit numbers.
    days_at = (8, 20)
    cells = slice(524, -4)
    folder.mkdir()
    for number, source in enumerate(sorted((DATA / "radar/nimrod-1km-20180101").glob("*.gz"))):
        frame = bytearray(gzip.decompress(source.read_bytes()))
        for hour in range(hours):
            start = RADAR_HOUR + (hour - 1) * HOUR
            for at in days_at:
                frame[at : at + 4] = start.day.to_bytes(2) + start.hour.to_bytes(2)
            # A cell along each hour, since a repeated picture would be left out.
            frame[cells] = frame[cells][-2:] + frame[cells][:-2]
            (folder / f"{hour}-{number}.dat.gz").write_bytes(gzip.compress(frame, compresslevel=4))
    return sorted(folder.iterdir())


BENCHMARKS: dict[str, Callable[[Path], None]] = {
    "october": october,
    "radar": radar,
    "growth": growth,
    "record": whole_record,
}

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for chosen in sys.argv[2:] or BENCHMARKS:
        BENCHMARKS[chosen](Path(sys.argv[1]).resolve())
    finish()
