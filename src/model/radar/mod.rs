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

mod error;
mod frame;
mod gzip;
pub(crate) mod motion;
mod nimrod;
pub(crate) mod odim;
pub(crate) mod raster;
pub(crate) mod total;

pub(crate) use self::gzip::GZIP_MAGIC;
pub use self::{error::Error, frame::Frame};
use crate::base::{geo::Bounds, panics, time::Time};

/// Reads the frames in a NIMROD or ODIM HDF5 file, gzipped or not.
///
/// # Errors
/// If the file is damaged, is not on the National Grid, or holds anything but observed rain rates.
pub fn decode(bytes: &[u8]) -> Result<Vec<Frame>, Error> {
    decode_each(bytes, None).into_iter().collect()
}

/// Like [`decode`], but a bad record costs only itself, and only the part within `area` is kept.
pub(crate) fn decode_each(bytes: &[u8], area: Option<&Bounds>) -> Vec<Result<Frame, Error>> {
    match gzip::unpack(bytes) {
        Ok(bytes) if bytes.starts_with(nimrod::MAGIC) => nimrod::decode(&bytes, area),
        Ok(bytes) if bytes.starts_with(odim::MAGIC) => {
            let frame = panics::contained(|| odim::decode(&bytes, area));
            vec![frame.unwrap_or_else(|| Err(Error::Damaged("its HDF5 structure is broken".into())))]
        }
        Ok(_) => vec![Err(Error::UnknownFormat)],
        Err(error) => vec![Err(error)],
    }
}

/// The times of a file's frames, found with as little unpacking as the format allows.
pub(crate) fn frame_times(bytes: &[u8]) -> Vec<Result<Time, Error>> {
    // The unpacked length shows whether the first record is the only one.
    if let Some(head) = gzip::head(bytes)
        && let Some(length) = gzip::claimed_length(bytes)
        && let Some(time) = nimrod::time_of_sole_record(&head, length as usize)
    {
        return vec![time];
    }
    let nowhere = Bounds::around([], 0.0);
    decode_each(bytes, Some(&nowhere)).into_iter().map(|frame| Ok(frame?.time)).collect()
}
