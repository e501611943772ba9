//! The Met Office's NIMROD format: big-endian Fortran records, each a 512-byte header and a raster.
//!
//! Offsets count from the start of a record, length marker included.

use chrono::NaiveDate;

use super::{
    Error, Frame,
    raster::{Grid, Raster},
    sound_rate,
};
use crate::base::{
    geo::{Bounds, Point},
    time::Time,
};

pub(super) const MAGIC: &[u8] = &512u32.to_be_bytes();
/// The header, its two markers and the marker that opens the cells.
pub(super) const HEAD_BYTES: usize = 524;
pub(crate) const UNSET: i16 = -32767;

/// Where each header element that is used lies.
pub(crate) mod at {
    pub(crate) const VALID_TIME: usize = 4;
    pub(crate) const RUN_TIME: usize = 16;
    pub(crate) const CELL_TYPE: usize = 26;
    pub(crate) const CELL_BYTES: usize = 28;
    pub(crate) const GRID_TYPE: usize = 32;
    pub(crate) const ROWS: usize = 34;
    pub(crate) const COLS: usize = 36;
    pub(crate) const FIELD: usize = 40;
    pub(crate) const ORIGIN_CORNER: usize = 50;
    pub(crate) const MISSING_INTEGER: usize = 52;
    pub(crate) const PERIOD: usize = 54;
    pub(crate) const MODEL: usize = 62;
    pub(crate) const PROCESSING: usize = 64;
    pub(crate) const FIRST_NORTHING: usize = 74;
    pub(crate) const ROW_STEP: usize = 78;
    pub(crate) const FIRST_EASTING: usize = 82;
    pub(crate) const COL_STEP: usize = 86;
    pub(crate) const MISSING_FLOAT: usize = 90;
    pub(crate) const UNITS: usize = 358;
    pub(crate) const SOURCE: usize = 366;
    pub(crate) const TITLE: usize = 390;
}

struct Header<'a>(&'a [u8; HEAD_BYTES]);

impl Header<'_> {
    fn integer(&self, at: usize) -> i16 {
        i16::from_be_bytes([self.0[at], self.0[at + 1]])
    }

    fn word(&self, at: usize) -> u32 {
        u32::from_be_bytes(std::array::from_fn(|byte| self.0[at + byte]))
    }

    fn float(&self, at: usize) -> f32 {
        f32::from_bits(self.word(at))
    }

    fn text(&self, at: usize, length: usize) -> String {
        String::from_utf8_lossy(&self.0[at..at + length]).trim_matches(['\0', ' ']).to_owned()
    }

    fn time(&self, at: usize, second: i16) -> Option<Time> {
        let [year, month, day, hour, minute] = std::array::from_fn(|part| self.integer(at + 2 * part));
        let date =
            NaiveDate::from_ymd_opt(year.into(), month as u32, day as u32).filter(|_| (1900..=9999).contains(&year))?;
        Some(date.and_hms_opt(hour as u32, minute as u32, second.max(0) as u32)?.and_utc())
    }

    /// The whole record's length, if the markers round the header are right.
    fn record_bytes(&self) -> Option<usize> {
        (self.word(0) == 512 && self.word(516) == 512).then(|| HEAD_BYTES + self.word(520) as usize + 4)
    }

    /// The valid time, and what a cell is divided by to give mm/h, if this is an observed rain rate.
    fn observed_rate(&self) -> Result<(Time, f32), Error> {
        let time = (self.time(at::VALID_TIME, self.integer(at::VALID_TIME + 10)))
            .ok_or_else(|| Error::Damaged("the validity time is not a date".into()))?;
        let units = self.text(at::UNITS, 8);
        let refuse = |why: &str| {
            let (title, source) = (self.text(at::TITLE, 24), self.text(at::SOURCE, 24));
            Error::NotObservedRain(format!("{title:?} from {source:?} in {units:?} {why}"))
        };
        match self.integer(at::FIELD) {
            213 | 63 => {}
            214 | 61 => return Err(refuse("is a rain total")),
            155 => return Err(refuse("is visibility")),
            217 => return Err(refuse("is reflectivity")),
            code => return Err(refuse(&format!("has field code {code}"))),
        }
        if self.integer(at::PERIOD) > 0
            || self.integer(at::PROCESSING) > 0 && self.integer(at::PROCESSING) & (128 | 4096 | 8192) != 0
        {
            return Err(refuse("is a mean, minimum or maximum over a period"));
        }
        // One archive has frames whose run time is nonsense, so only a believable lead marks a forecast.
        let lead_minutes = self.time(at::RUN_TIME, 0).map_or(0, |run| (time - run).num_minutes());
        if !matches!(self.integer(at::MODEL), UNSET | 0 | 2) || (5..14 * 24 * 60).contains(&lead_minutes) {
            return Err(refuse("is a forecast or comes from a model"));
        }
        // The header's own multiplier is zero in radar frames: only the unit string gives the scale.
        let divisor = match units.to_ascii_lowercase().replace("/hr", "/h").strip_prefix("mm/h") {
            Some("") => Some(1.0),
            Some(scale) => scale.strip_prefix('*').and_then(|number| number.parse::<u16>().ok()).map(f32::from),
            None => None,
        };
        Ok((time, divisor.filter(|&divisor| divisor > 0.0).ok_or_else(|| refuse("is not in mm/h"))?))
    }

    /// The grid, and whether the file's rows run north and its columns west.
    fn grid(&self) -> Result<(Grid, bool, bool), Error> {
        if self.integer(at::GRID_TYPE) != 0 {
            return Err(Error::Unsupported(format!(
                "grid type {} is not the National Grid",
                self.integer(at::GRID_TYPE)
            )));
        }
        let corner = self.integer(at::ORIGIN_CORNER);
        if !(0..=3).contains(&corner) {
            return Err(Error::Damaged(format!("origin corner {corner}")));
        }
        let (northwards, westwards) = (corner & 1 == 1, corner & 2 == 2);
        let [rows, cols] = [at::ROWS, at::COLS].map(|at| self.integer(at).max(0) as usize);
        let [northing, height_m, easting, width_m] =
            [at::FIRST_NORTHING, at::ROW_STEP, at::FIRST_EASTING, at::COL_STEP].map(|at| f64::from(self.float(at)));
        let north_west = Point::new(
            easting - width_m * if westwards { cols as f64 - 0.5 } else { 0.5 },
            northing + height_m * if northwards { rows as f64 - 0.5 } else { 0.5 },
        );
        Ok((
            Grid { north_west, cell_width_m: width_m, cell_height_m: height_m, rows, cols }.checked()?,
            northwards,
            westwards,
        ))
    }
}

pub(super) fn time_of_sole_record(head: &[u8; HEAD_BYTES], file_bytes: usize) -> Option<Result<Time, Error>> {
    let header = Header(head);
    (header.record_bytes()? == file_bytes).then(|| Ok(header.observed_rate()?.0))
}

pub(super) fn decode(mut bytes: &[u8], area: Option<&Bounds>) -> Vec<Result<Frame, Error>> {
    let mut frames = Vec::new();
    while !bytes.is_empty() {
        let number = frames.len() + 1;
        let header = bytes.first_chunk().map(Header);
        let length = header.as_ref().and_then(Header::record_bytes);
        let (Some(header), Some((record, rest))) = (header, length.and_then(|length| bytes.split_at_checked(length)))
        else {
            frames.push(Err(Error::Damaged(format!("record {number} is cut short or has a wrong length marker"))));
            break;
        };
        let (cells, closing) = record[HEAD_BYTES..].split_at(record.len() - HEAD_BYTES - 4);
        frames.push(if closing == &record[520..HEAD_BYTES] {
            frame(&header, cells, area)
        } else {
            Err(Error::Damaged(format!("the length markers of record {number} differ")))
        });
        bytes = rest;
    }
    frames
}

fn frame(header: &Header<'_>, cells: &[u8], area: Option<&Bounds>) -> Result<Frame, Error> {
    let (time, divisor) = header.observed_rate()?;
    let (grid, northwards, westwards) = header.grid()?;
    let (kind, width) = (header.integer(at::CELL_TYPE), header.integer(at::CELL_BYTES) as usize);
    let read: fn(&[u8]) -> f32 = match (kind, width) {
        (0, 4) => |b| f32::from_be_bytes([b[0], b[1], b[2], b[3]]),
        (1, 4) => |b| i32::from_be_bytes([b[0], b[1], b[2], b[3]]) as f32,
        (1, 2) => |b| i16::from_be_bytes([b[0], b[1]]).into(),
        (1 | 2, 1) => |b| b[0].into(),
        _ => return Err(Error::Damaged(format!("cells of type {kind} cannot be {} bytes", width as i16))),
    };
    if cells.len() != grid.rows * grid.cols * width {
        return Err(Error::Damaged(format!(
            "{} bytes do not make {} rows of {} cells",
            cells.len(),
            grid.rows,
            grid.cols
        )));
    }
    let missing = match (kind, width) {
        (0, _) => header.float(at::MISSING_FLOAT),
        (_, 1) => f32::from(header.integer(at::MISSING_INTEGER) as u8),
        _ => f32::from(header.integer(at::MISSING_INTEGER)),
    };
    let (rows, cols) = grid.window(area);
    let mm_per_h = Raster::from_fn(grid.part(&rows, &cols), |row, col| {
        let (row, col) = (rows.start + row, cols.start + col);
        let row = if northwards { grid.rows - 1 - row } else { row };
        let col = if westwards { grid.cols - 1 - col } else { col };
        let raw = read(&cells[(row * grid.cols + col) * width..][..width]);
        if raw == missing { f32::NAN } else { sound_rate(raw / divisor) }
    });
    Ok(Frame { time, mm_per_h })
}
