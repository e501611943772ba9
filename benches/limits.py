"""How soon input past a limit is refused, under a memory cap of 500 MB. Needs prlimit.

cargo build --release && python3 benches/limits.py
"""

import gzip
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path

from harness import BINARY, Scratch

MEGABYTE = 1_000_000
HOUR = ("--from", "2024-01-01T01:00:00Z", "--to", "2024-01-01T01:00:00Z")


def write_inputs(folder: Path) -> None:
    for name, start in (("huge.dat", b"\0\0\x02\0"), ("huge.geojson", b'{"features":[')):
        with (folder / name).open("wb") as file:
            file.write(start)
            file.truncate(2000 * MEGABYTE)
    for name, start, filler in (("bomb.dat.gz", b"\0\0\x02\0", b"\0"), ("bomb.geojson.gz", b'{"features":[', b" ")):
        (folder / name).write_bytes(gzip.compress(start) + gzip.compress(filler * 50 * MEGABYTE) * 40)
    for name, member in (("bomb.xlsx", "xl/sharedStrings.xml"), ("bomb.zip", "roads.shp")):
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/workbook.xml", "<workbook/>")
            archive.writestr(member, b" " * 600 * MEGABYTE)
    (folder / "row.csv").write_text("start,easting,northing\n" + "9" * 50 * MEGABYTE)
    (folder / "deep.xml").write_text("<?xml version='1.0'?>" + "<a>" * MEGABYTE)
    (folder / "wide.xml").write_text("<?xml version='1.0'?><a>" + "<a/>" * 20 * MEGABYTE + "</a>")
    (folder / "deep.geojson").write_text('{"features":' + "[" * MEGABYTE)
    stations = "".join(f"{number},{200_000 + number},700000\n" for number in range(100_000))
    (folder / "stations.csv").write_text("station,easting,northing\n" + stations)


COMMANDS = [
    *(("radar", "inspect", name) for name in ("huge.dat", "bomb.dat.gz")),
    *(("network", "import", name) for name in ("huge.geojson", "bomb.geojson.gz", "deep.geojson", "bomb.zip")),
    *(("incidents", "import", name) for name in ("row.csv", "bomb.xlsx", "deep.xml", "wide.xml")),
    ("replay", *HOUR, "--stations", "stations.csv"),
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as path:
        work = Scratch(Path(path))
        write_inputs(work.folder)
        for command in COMMANDS:
            capped = ["prlimit", f"--data={500 * MEGABYTE}", str(BINARY), *command]
            started = time.perf_counter()
            done = subprocess.run(capped, env=work.environment(), cwd=path, capture_output=True, text=True, check=False)
            print(f"{time.perf_counter() - started:.2f} s, exit {done.returncode}: {done.stderr.strip()[:150]}")
