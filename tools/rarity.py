"""Fit assets/rarity.csv, which says how often a place has a given total of rain, to years of hourly gauges.

pip install -r tools/requirements.txt
python3 tools/rarity.py stations.csv gauges/ haduk_5km_1991-2020_annual_rain_mm.asc.gz > assets/rarity.csv

A total is first divided by (annual normal / USUAL_MM) ^ climate_power. It is then reached on
days * exp(-(total / scale_mm) ^ shape) days a year. src/model/rain/rarity.rs reads the result.
"""

import csv
import gzip
import sys
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np
from annual_rain import USUAL_MM, Array, read_grid
from numpy.lib.stride_tricks import sliding_window_view
from pyproj import Transformer

WINDOWS_H = (1, 3, 6, 12, 24, 48)
DAYS_A_YEAR = 365.25
LEAST_DAYS = 365
# The tail is fitted from the total that this share of days stays under. The climate's power comes from a rarer one.
TAIL_FROM, CLIMATE_FROM = 0.92, 0.98
SHAPES = np.arange(0.3, 1.5, 0.01)
# A heavy total of this many times that of every near gauge is taken to be false. So is a gauge that has many.
NEIGHBOURS, TIMES_NEIGHBOURS, HEAVY_MM, MOST_FALSE_DAYS = 5, 4, 20, 20


@cache
def hour_of(stamp: str) -> int:
    return int(datetime.fromisoformat(stamp).timestamp()) // 3600


def read_gauges(stations_file: Path, folder: Path) -> tuple[Array, Array]:
    """Each station's place in kilometres, and the rain by hour and station, with NaN where there is none."""
    stations = list(csv.DictReader(stations_file.read_text().splitlines()))
    numbers = {station["station"]: number for number, station in enumerate(stations)}
    degrees = [[float(station[name]) for station in stations] for name in ("longitude", "latitude")]
    places_km = np.column_stack(Transformer.from_crs(4326, 27700, always_xy=True).transform(*degrees)) / 1000
    readings: list[tuple[int, int, float]] = []
    for path in sorted(folder.glob("*.csv.gz")):
        rows = csv.reader(gzip.decompress(path.read_bytes()).decode().splitlines()[1:])
        readings.extend((hour_of(time), numbers[station], float(mm)) for time, station, mm, _ in rows)
    hours, columns, amounts_mm = np.array(readings).T
    rain_mm = np.full((int(hours.max() - hours.min()) + 1, len(stations)), np.nan)
    rain_mm[(hours - hours.min()).astype(int), columns.astype(int)] = amounts_mm
    return places_km, rain_mm


def without_false(totals_mm: Array, places_km: Array) -> Array:
    """By period and station."""
    nearest = np.linalg.norm(places_km[:, None] - places_km, axis=2).argsort(axis=1)[:, 1 : NEIGHBOURS + 1]
    around_mm = np.nan_to_num(totals_mm)[:, nearest].max(axis=2)
    is_false = (totals_mm > HEAVY_MM) & (totals_mm > TIMES_NEIGHBOURS * around_mm)
    return np.where(is_false | (is_false.sum(axis=0) > MOST_FALSE_DAYS), np.nan, totals_mm)


def daily_peaks_mm(rain_mm: Array, window_h: int) -> Array:
    """By day and station, the greatest total that ends in the day."""
    totals = sliding_window_view(rain_mm, window_h, axis=0).sum(axis=2)
    peaks: Array = totals[: len(totals) // 24 * 24].reshape(-1, 24, totals.shape[1]).max(axis=1)
    return peaks


def fit(peaks_mm: Array, climates: Array) -> tuple[float, float, float, float]:
    long_enough = np.isfinite(peaks_mm).sum(axis=0) >= LEAST_DAYS
    peaks_mm, climates = peaks_mm[:, long_enough], climates[long_enough]
    power = np.polyfit(np.log(climates), np.log(np.nanquantile(peaks_mm, CLIMATE_FROM, axis=0)), 1)[0]
    judged = (peaks_mm / climates**power)[np.isfinite(peaks_mm)]
    start = np.quantile(judged, TAIL_FROM)
    tail = judged[judged > start]
    means = np.array([(tail**shape - start**shape).mean() for shape in SHAPES])
    best = (np.log(SHAPES / means) + (SHAPES - 1) * np.log(tail).mean()).argmax()
    shape, mean = SHAPES[best], means[best]
    return power, DAYS_A_YEAR * len(tail) / len(judged) * np.exp(start**shape / mean), mean ** (1 / shape), shape


def main() -> None:
    stations_file, folder, grid_file = map(Path, sys.argv[1:])
    places_km, rain_mm = read_gauges(stations_file, folder)
    cells_km, annual_mm = read_grid(grid_file)
    climates = annual_mm[np.linalg.norm(places_km[:, None] - cells_km, axis=2).argmin(axis=1)] / USUAL_MM
    print("window_h,climate_power,days,scale_mm,shape")
    for window_h in WINDOWS_H:
        peaks_mm = without_false(daily_peaks_mm(rain_mm, window_h), places_km)
        power, days, scale_mm, shape = fit(peaks_mm, climates)
        print(f"{window_h},{power:.2f},{days:.0f},{scale_mm:.4g},{shape:.2f}")
        for wanted in (10, 1, 0.1):
            level_mm = scale_mm * np.log(days / wanted) ** (1 / shape)
            seen = DAYS_A_YEAR * (peaks_mm / climates**power >= level_mm).sum() / np.isfinite(peaks_mm).sum()
            print(f"  {level_mm:.0f} mm: {wanted} days a year by the fit, and {seen:.2f} seen", file=sys.stderr)


if __name__ == "__main__":
    main()
