//! Unpacking a gzipped radar file, within the limit on its size.

use std::{borrow::Cow, io::Read};

use flate2::read::MultiGzDecoder;

use super::error::Error;
use crate::base::limits::{RADAR_FILE_BYTES, megabytes};

pub(crate) const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// Bytes that are not gzipped come back as they are.
pub(super) fn unpack(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Error> {
    if !bytes.starts_with(GZIP_MAGIC) {
        return Ok(Cow::Borrowed(bytes));
    }
    let expected_bytes = RADAR_FILE_BYTES.min(claimed_length(bytes).unwrap_or(0).into());
    let mut unpacked = Vec::with_capacity(expected_bytes as usize + 1);
    // One byte over the limit is enough to show that a file is too long.
    let mut reader = MultiGzDecoder::new(bytes).take(RADAR_FILE_BYTES + 1);
    reader
        .read_to_end(&mut unpacked)
        .map_err(|error| Error::Damaged(format!("the gzip stream is broken ({error})")))?;
    if unpacked.len() as u64 > RADAR_FILE_BYTES {
        return Err(Error::Unsupported(format!("it unpacks to more than {}", megabytes(RADAR_FILE_BYTES))));
    }
    Ok(Cow::Owned(unpacked))
}

/// The unpacked length, with which a gzip stream ends.
pub(super) fn claimed_length(bytes: &[u8]) -> Option<u32> {
    bytes.last_chunk().copied().map(u32::from_le_bytes)
}

/// The first bytes of a gzip stream, without unpacking the rest.
pub(super) fn head<const BYTES: usize>(bytes: &[u8]) -> Option<[u8; BYTES]> {
    if !bytes.starts_with(GZIP_MAGIC) {
        return None;
    }
    let mut head = [0; BYTES];
    MultiGzDecoder::new(bytes).read_exact(&mut head).ok()?;
    Some(head)
}
