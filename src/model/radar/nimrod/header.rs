//! What a NIMROD record's header says: its time, its product, its grid and how its cells are written.

use std::ops::{Range, RangeInclusive};

use chrono::NaiveDate;

use crate::{
    base::{
        geo::Point,
        time::Time,
        units::{HOURS_PER_WEEK, MINUTES_PER_HOUR},
    },
    model::radar::{error::Error, raster::Grid},
};

/// Fortran writes the length of a block before it and after it.
pub(super) const MARKER_BYTES: usize = 4;
pub(super) const HEADER_BYTES: u32 = 512;
/// The header, its two markers and the marker that opens the cells.
pub(super) const HEAD_BYTES: usize = HEADER_BYTES as usize + 3 * MARKER_BYTES;

/// Where each element that is used lies. Offsets count from the start of a record, length marker included.
mod at {
    use std::ops::Range;

    pub(super) const HEADER_OPENS: usize = 0;
    pub(super) const VALID_TIME: usize = 4;
    pub(super) const VALID_SECOND: usize = 14;
    pub(super) const RUN_TIME: usize = 16;
    pub(super) const CELL_TYPE: usize = 26;
    pub(super) const CELL_BYTES: usize = 28;
    pub(super) const GRID_TYPE: usize = 32;
    pub(super) const ROWS: usize = 34;
    pub(super) const COLS: usize = 36;
    pub(super) const FIELD: usize = 40;
    pub(super) const ORIGIN_CORNER: usize = 50;
    pub(super) const MISSING_INTEGER: usize = 52;
    pub(super) const PERIOD: usize = 54;
    pub(super) const MODEL: usize = 62;
    pub(super) const PROCESSING: usize = 64;
    pub(super) const FIRST_NORTHING: usize = 74;
    pub(super) const ROW_STEP: usize = 78;
    pub(super) const FIRST_EASTING: usize = 82;
    pub(super) const COL_STEP: usize = 86;
    pub(super) const MISSING_FLOAT: usize = 90;
    pub(super) const UNITS: Range<usize> = 358..366;
    pub(super) const SOURCE: Range<usize> = 366..390;
    pub(super) const TITLE: Range<usize> = 390..414;
    pub(super) const HEADER_CLOSES: usize = 516;
    pub(super) const CELLS_OPEN: usize = 520;
}

/// The codes of the products that are told apart.
mod field {
    pub(super) const RAIN_RATE: [i16; 2] = [213, 63];
    pub(super) const RAIN_TOTAL: [i16; 2] = [214, 61];
    pub(super) const VISIBILITY: i16 = 155;
    pub(super) const REFLECTIVITY: i16 = 217;
}

/// The codes of the kinds of cell.
mod cell_type {
    pub(super) const FLOAT: i16 = 0;
    pub(super) const INTEGER: i16 = 1;
    pub(super) const BYTE: i16 = 2;
}

const UNSET: i16 = -32767;
const NATIONAL_GRID: i16 = 0;
/// The model codes that observations carry.
const OBSERVED: [i16; 3] = [UNSET, 0, 2];
/// The bits of the processing code that mark a mean, a minimum or a maximum.
const OVER_A_PERIOD: i16 = 128 | 4096 | 8192;
/// The bits of the origin corner. With neither, the first cell is in the north-west.
const STARTS_IN_SOUTH: i16 = 1;
const STARTS_IN_EAST: i16 = 2;

const SOUND_YEARS: RangeInclusive<i16> = 1900..=9999;
/// One archive has frames whose run time is nonsense, so only a believable lead marks a forecast.
const FORECAST_LEAD_MINUTES: Range<i64> = 5..2 * HOURS_PER_WEEK * MINUTES_PER_HOUR;

pub(super) struct Header<'a>(pub &'a [u8; HEAD_BYTES]);

pub(super) struct ObservedRate {
    pub time: Time,
    /// What a cell is divided by to give mm/h.
    pub divisor: f32,
}

/// The grid, and the order in which the file holds its cells.
pub(super) struct Layout {
    pub grid: Grid,
    pub rows_run_north: bool,
    pub cols_run_west: bool,
}

pub(super) struct CellFormat {
    pub bytes: usize,
    /// Fills a row of numbers from their bytes.
    pub read: fn(&[u8], &mut [f32]),
    /// What a cell without cover reads as.
    pub missing: f32,
}

fn fill<const BYTES: usize>(row: &mut [f32], bytes: &[u8], read: impl Fn([u8; BYTES]) -> f32) {
    for (number, &cell) in row.iter_mut().zip(bytes.as_chunks().0) {
        *number = read(cell);
    }
}

impl Header<'_> {
    /// The whole record's length, if the markers round the header are right.
    pub(super) fn record_bytes(&self) -> Option<usize> {
        let is_marked = self.word(at::HEADER_OPENS) == HEADER_BYTES && self.word(at::HEADER_CLOSES) == HEADER_BYTES;
        is_marked.then(|| HEAD_BYTES + self.word(at::CELLS_OPEN) as usize + MARKER_BYTES)
    }

    /// The marker before the cells, which the one after them must match.
    pub(super) fn cells_marker(&self) -> &[u8] {
        &self.0[at::CELLS_OPEN..]
    }

    /// Refuses any product but an observed rain rate.
    pub(super) fn observed_rate(&self) -> Result<ObservedRate, Error> {
        let time = self.time(at::VALID_TIME, self.integer(at::VALID_SECOND));
        let time = time.ok_or_else(|| Error::Damaged("the validity time is not a date".into()))?;
        match self.integer(at::FIELD) {
            code if field::RAIN_RATE.contains(&code) => {}
            code if field::RAIN_TOTAL.contains(&code) => return Err(self.refusal("is a rain total")),
            field::VISIBILITY => return Err(self.refusal("is visibility")),
            field::REFLECTIVITY => return Err(self.refusal("is reflectivity")),
            code => return Err(self.refusal(&format!("has field code {code}"))),
        }
        if self.is_over_a_period() {
            return Err(self.refusal("is a mean, minimum or maximum over a period"));
        }
        if self.is_modelled(time) {
            return Err(self.refusal("is a forecast or comes from a model"));
        }
        let divisor = self.divisor().ok_or_else(|| self.refusal("is not in mm/h"))?;
        Ok(ObservedRate { time, divisor })
    }

    fn refusal(&self, why: &str) -> Error {
        let [title, source, units] = [at::TITLE, at::SOURCE, at::UNITS].map(|at| self.text(at));
        Error::NotObservedRain(format!("{title:?} from {source:?} in {units:?} {why}"))
    }

    fn is_over_a_period(&self) -> bool {
        let processing = self.integer(at::PROCESSING);
        self.integer(at::PERIOD) > 0 || (processing > 0 && processing & OVER_A_PERIOD != 0)
    }

    fn is_modelled(&self, valid: Time) -> bool {
        let lead_minutes = self.time(at::RUN_TIME, 0).map_or(0, |run| (valid - run).num_minutes());
        !OBSERVED.contains(&self.integer(at::MODEL)) || FORECAST_LEAD_MINUTES.contains(&lead_minutes)
    }

    /// The header's own multiplier is zero in radar frames: only the units, such as "mm/h*32", give the scale.
    fn divisor(&self) -> Option<f32> {
        let units = self.text(at::UNITS).to_ascii_lowercase().replace("/hr", "/h");
        let divisor: u16 = match units.strip_prefix("mm/h")? {
            "" => 1,
            scale => scale.strip_prefix('*')?.parse().ok()?,
        };
        (divisor > 0).then_some(divisor.into())
    }

    pub(super) fn layout(&self) -> Result<Layout, Error> {
        let grid_type = self.integer(at::GRID_TYPE);
        if grid_type != NATIONAL_GRID {
            return Err(Error::Unsupported(format!("grid type {grid_type} is not the National Grid")));
        }
        let corner = self.integer(at::ORIGIN_CORNER);
        if corner & !(STARTS_IN_SOUTH | STARTS_IN_EAST) != 0 {
            return Err(Error::Damaged(format!("origin corner {corner}")));
        }
        let rows_run_north = corner & STARTS_IN_SOUTH != 0;
        let cols_run_west = corner & STARTS_IN_EAST != 0;

        let [rows, cols] = [at::ROWS, at::COLS].map(|at| self.integer(at).max(0) as usize);
        let metres = |at: usize| f64::from(self.float(at));
        let cell_width_m = metres(at::COL_STEP);
        let cell_height_m = metres(at::ROW_STEP);
        // The header places the centre of the file's first cell.
        let cells_to_west_edge = if cols_run_west { cols as f64 - 0.5 } else { 0.5 };
        let cells_to_north_edge = if rows_run_north { rows as f64 - 0.5 } else { 0.5 };
        let north_west = Point::new(
            metres(at::FIRST_EASTING) - cell_width_m * cells_to_west_edge,
            metres(at::FIRST_NORTHING) + cell_height_m * cells_to_north_edge,
        );
        let grid = Grid { north_west, cell_width_m, cell_height_m, rows, cols }.checked()?;
        Ok(Layout { grid, rows_run_north, cols_run_west })
    }

    pub(super) fn cell_format(&self) -> Result<CellFormat, Error> {
        let kind = self.integer(at::CELL_TYPE);
        let bytes = self.integer(at::CELL_BYTES);
        let read: fn(&[u8], &mut [f32]) = match (kind, bytes) {
            (cell_type::FLOAT, 4) => |bytes, row| fill(row, bytes, f32::from_be_bytes),
            (cell_type::INTEGER, 4) => |bytes, row| fill(row, bytes, |cell| i32::from_be_bytes(cell) as f32),
            (cell_type::INTEGER, 2) => |bytes, row| fill(row, bytes, |cell| i16::from_be_bytes(cell).into()),
            (cell_type::INTEGER | cell_type::BYTE, 1) => |bytes, row| fill(row, bytes, |[cell]| cell.into()),
            _ => return Err(Error::Damaged(format!("cells of type {kind} cannot be {bytes} bytes"))),
        };
        let missing = match (kind, bytes) {
            (cell_type::FLOAT, _) => self.float(at::MISSING_FLOAT),
            (_, 1) => f32::from(self.integer(at::MISSING_INTEGER) as u8),
            _ => f32::from(self.integer(at::MISSING_INTEGER)),
        };
        Ok(CellFormat { bytes: bytes as usize, read, missing })
    }

    fn integer(&self, at: usize) -> i16 {
        i16::from_be_bytes([self.0[at], self.0[at + 1]])
    }

    fn word(&self, at: usize) -> u32 {
        u32::from_be_bytes(std::array::from_fn(|byte| self.0[at + byte]))
    }

    fn float(&self, at: usize) -> f32 {
        f32::from_bits(self.word(at))
    }

    fn text(&self, at: Range<usize>) -> String {
        String::from_utf8_lossy(&self.0[at]).trim_matches(['\0', ' ']).to_owned()
    }

    fn time(&self, at: usize, second: i16) -> Option<Time> {
        let [year, month, day, hour, minute] = std::array::from_fn(|part| self.integer(at + part * size_of::<i16>()));
        if !SOUND_YEARS.contains(&year) {
            return None;
        }
        let date = NaiveDate::from_ymd_opt(year.into(), month as u32, day as u32)?;
        Some(date.and_hms_opt(hour as u32, minute as u32, second.max(0) as u32)?.and_utc())
    }
}
