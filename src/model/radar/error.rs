//! Why a radar file is refused.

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
