"""The refit on a real flood log: fitted on Rio de Janeiro's 2019, and scored on its 2020. Needs ../shared and GNU time.

pip install -r benches/requirements.txt && cargo build --release && python3 benches/rio.py [BINARY]

The score is the gain in Poisson log-likelihood over a constant rate for each kilometre, on link-hours, divided by the
incidents. The constant is the best one for the scored year, which no forecast could have known.
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from harness import BINARY, DATA, Scratch, finish, hold, scratch, stamp

RIO = DATA / "rio"
GAUGES = ("--stations", RIO / "stations.csv", "--gauges", RIO / "gauges.csv.gz")
FITTED, SCORED = 2019, 2020

LEAST_GAIN = 3.90
LEAST_RATIO, MOST_RATIO = 0.82, 1.15
MOST_REFIT_SECONDS, MOST_REFIT_MB = 30, 500


def hours_of(year: int) -> tuple[str, ...]:
    return "--from", f"{year}-01-01T01:00:00Z", "--to", f"{year + 1}-01-01T00:00:00Z"


def take_in(work: Scratch, year: int) -> None:
    work.run("replay", *hours_of(year), *GAUGES)
    covers = f"{year}-01-01T00:00:00Z/{year + 1}-01-01T00:00:00Z"
    work.run("incidents", "import", RIO / f"incidents_{year}.csv", "--covers", covers)


def hour_of(start: str) -> str:
    return stamp(datetime.fromisoformat(start).replace(minute=0, second=0) + timedelta(hours=1))


def score(work: Scratch, year: int) -> None:
    work.print_to("history.csv", "history", *hours_of(year))
    columns = {"hour": "category", "link": "category", "expected_disruptions": "float64"}
    history = pd.read_csv(work.folder / "history.csv", usecols=list(columns), dtype=columns)
    expected = history.set_index(["hour", "link"])["expected_disruptions"]
    work.print_to("roads.json", "network", "export")
    roads = pd.read_json(work.folder / "roads.json", typ="series")["features"]
    length_km = {road["properties"]["link_id"]: road["properties"]["length_km"] for road in roads}

    logged = work.run("incidents", "list").result["incidents"]
    seen = [(hour_of(one["start"]), one["link"]) for one in logged if one["start"].startswith(str(year))]
    constant = len(seen) / (history["hour"].nunique() * sum(length_km.values()))
    at_incidents = expected.reindex(seen).to_numpy() / [constant * length_km[link] for _, link in seen]
    ratio = expected.sum() / len(seen)
    gain = np.log(at_incidents).mean() - ratio + 1
    hold(gain >= LEAST_GAIN, f"gain for each of {len(seen)} incidents: {gain:.3f}")
    hold(LEAST_RATIO <= ratio <= MOST_RATIO, f"expected over seen: {ratio:.3f}")
    hold(expected.min(skipna=False) > 0, f"the least of {len(expected)} link-hours expects {expected.min():.1e}")


def main(binary: Path) -> None:
    with scratch(None, binary=binary) as work:
        bare = ("--as-drawn", "--annual-rain", "none", "--terrain", "none")
        work.run("network", "import", RIO / "network.geojson.gz", *bare)
        take_in(work, FITTED)
        first = work.run("refit").result
        hold(first["activated"], f"fitted on {FITTED}: {first['reason']}")
        take_in(work, SCORED)
        score(work, SCORED)
        both = work.run("refit")
        hold(both.result["activated"], f"fitted on both years: {both.result['reason']}")
        hold(both.seconds < MOST_REFIT_SECONDS and both.peak_mb < MOST_REFIT_MB, f"that refit took {both}")
    finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else BINARY)
