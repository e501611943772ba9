//! Rain radar frames, and readers for the Met Office's NIMROD and ODIM HDF5 files.
//!
//! ```no_run
//! use trunkwatch::{Point, radar};
//!
//! let bytes = std::fs::read("metoffice-c-band-rain-radar_uk_201801010000_1km-composite.dat.gz")?;
//! for frame in radar::decode(&bytes)? {
//!     let rest_and_be_thankful = Point::new(223_400.0, 707_300.0);
//!     println!("{}: {:?} mm/h", frame.time(), frame.mm_per_h_at(rest_and_be_thankful));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod motion;
pub(crate) mod nimrod;
pub(crate) mod odim;
pub(crate) mod raster;
pub(crate) mod total;

use std::{borrow::Cow, io::Read};

use chrono::{DateTime, Utc};
use flate2::read::MultiGzDecoder;

use self::raster::Raster;
use crate::base::{
    geo::{Bounds, Point},
    limits,
};

/// A faster rate is taken for clutter or a fault, and the cell for missing.
const FASTEST_MM_PER_H: f32 = 1100.0;

/// One picture of the rain rate on the National Grid.
#[derive(Clone, Debug)]
pub struct Frame {
    pub(crate) time: DateTime<Utc>,
    pub(crate) mm_per_h: Raster,
}

impl Frame {
    /// When the picture is valid.
    pub fn time(&self) -> DateTime<Utc> {
        self.time
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.mm_per_h.grid.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.mm_per_h.grid.cols
    }

    /// The centre of a cell. Row 0 is the northmost and column 0 the westmost.
    pub fn cell_centre(&self, row: usize, col: usize) -> Point {
        self.mm_per_h.grid.centre(row, col)
    }

    /// Every cell's rate, row by row from the north-west. A cell without cover is NaN.
    pub fn mm_per_h(&self) -> &[f32] {
        self.mm_per_h.values()
    }

    /// The rate in the cell that holds `place`, if the radar covers it.
    pub fn mm_per_h_at(&self, place: Point) -> Option<f32> {
        Some(self.mm_per_h.cell_at(place)).filter(|rate| !rate.is_nan())
    }
}

/// Why bytes could not be read as radar frames.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes start as none of the known formats does.
    #[error("not a radar file: it is neither NIMROD nor HDF5, plain or gzipped")]
    UnknownFormat,
    /// The file is cut short or contradicts itself.
    #[error("damaged: {0}")]
    Damaged(String),
    /// The file is sound, but holds another product, such as a forecast.
    #[error("not an observed rain rate: {0}")]
    NotObservedRain(String),
    /// The raster is on another projection, or is too large.
    #[error("unsupported: {0}")]
    Unsupported(String),
}

/// Reads the frames in a NIMROD or ODIM HDF5 file, gzipped or not.
///
/// # Errors
/// If the file is damaged, is not on the National Grid, or holds anything but observed rain rates.
pub fn decode(bytes: &[u8]) -> Result<Vec<Frame>, Error> {
    decode_each(bytes, None).into_iter().collect()
}

/// Like [`decode`], but a bad record costs only itself, and only the part within `area` is kept.
pub(crate) fn decode_each(bytes: &[u8], area: Option<&Bounds>) -> Vec<Result<Frame, Error>> {
    match gunzip(bytes) {
        Ok(bytes) if bytes.starts_with(nimrod::MAGIC) => nimrod::decode(&bytes, area),
        Ok(bytes) if bytes.starts_with(odim::MAGIC) => {
            let frame = crate::base::panics::contained(|| odim::decode(&bytes, area));
            vec![frame.unwrap_or_else(|| Err(Error::Damaged("its HDF5 structure is broken".into())))]
        }
        Ok(_) => vec![Err(Error::UnknownFormat)],
        Err(error) => vec![Err(error)],
    }
}

/// The times of a file's frames, found with as little unpacking as the format allows.
pub(crate) fn frame_times(bytes: &[u8]) -> Vec<Result<DateTime<Utc>, Error>> {
    // A gzip stream ends with its unpacked length, which shows whether the first record is the only one.
    if let (true, Some(length)) = (bytes.starts_with(GZIP_MAGIC), bytes.last_chunk::<4>()) {
        let mut head = [0; nimrod::HEAD_BYTES];
        if MultiGzDecoder::new(bytes).read_exact(&mut head).is_ok()
            && let Some(time) = nimrod::time_of_sole_record(&head, u32::from_le_bytes(*length) as usize)
        {
            return vec![time];
        }
    }
    let nowhere = Bounds::around([], 0.0);
    decode_each(bytes, Some(&nowhere)).into_iter().map(|frame| Ok(frame?.time)).collect()
}

pub(crate) const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

fn gunzip(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Error> {
    if !bytes.starts_with(GZIP_MAGIC) {
        return Ok(Cow::Borrowed(bytes));
    }
    let claimed = bytes.last_chunk::<4>().map_or(0, |length| u32::from_le_bytes(*length).into());
    let mut unpacked = Vec::with_capacity(limits::RADAR_FILE_BYTES.min(claimed) as usize + 1);
    (MultiGzDecoder::new(bytes).take(limits::RADAR_FILE_BYTES + 1).read_to_end(&mut unpacked))
        .map_err(|error| Error::Damaged(format!("the gzip stream is broken ({error})")))?;
    if unpacked.len() as u64 > limits::RADAR_FILE_BYTES {
        return Err(Error::Unsupported(format!(
            "it unpacks to more than {}",
            limits::megabytes(limits::RADAR_FILE_BYTES)
        )));
    }
    Ok(Cow::Owned(unpacked))
}

/// A decoded rate, or NaN if no rain could have it.
fn sound_rate(mm_per_h: f32) -> f32 {
    if (0.0..=FASTEST_MM_PER_H).contains(&mm_per_h) { mm_per_h } else { f32::NAN }
}
