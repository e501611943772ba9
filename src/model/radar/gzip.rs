//! Unpacking a gzipped radar file, within the limit on its size.

use std::{borrow::Cow, fmt::Display, io::Read};

use flate2::{Decompress, FlushDecompress, Status, read::MultiGzDecoder};

use super::error::Error;
use crate::base::limits::{RADAR_FILE_BYTES, megabytes};

pub(crate) const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
/// The longest reach back that gzip allows is two to this power.
const WINDOW_BITS: u8 = 15;
/// One byte over the limit is enough to show that a file is too long.
const MOST_ROOM_BYTES: usize = RADAR_FILE_BYTES as usize + 1;

/// Bytes that are not gzipped come back as they are.
pub(super) fn unpack(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Error> {
    if !bytes.starts_with(GZIP_MAGIC) {
        return Ok(Cow::Borrowed(bytes));
    }
    let expected_bytes = claimed_length(bytes).unwrap_or(0) as usize;
    let mut unpacked = Vec::with_capacity(MOST_ROOM_BYTES.min(expected_bytes + 1));
    let mut rest = bytes;
    while !rest.is_empty() {
        rest = unpack_member(rest, &mut unpacked)?;
    }
    Ok(Cow::Owned(unpacked))
}

/// Gives the bytes that follow the first member. A reader would do the same, but would first fill its room with zeros.
fn unpack_member<'a>(bytes: &'a [u8], unpacked: &mut Vec<u8>) -> Result<&'a [u8], Error> {
    let mut inflater = Decompress::new_gzip(WINDOW_BITS);
    let mut rest = bytes;
    loop {
        let status = inflater.decompress_vec(rest, unpacked, FlushDecompress::None).map_err(broken)?;
        rest = &bytes[inflater.total_in() as usize..];
        if unpacked.len() >= MOST_ROOM_BYTES {
            return Err(Error::Unsupported(format!("it unpacks to more than {}", megabytes(RADAR_FILE_BYTES))));
        }
        if status == Status::StreamEnd {
            return Ok(rest);
        }
        if unpacked.len() < unpacked.capacity() {
            return Err(broken("it is cut short"));
        }
        let doubled_bytes = MOST_ROOM_BYTES.min(2 * unpacked.len());
        unpacked.reserve_exact(doubled_bytes - unpacked.len());
    }
}

fn broken(cause: impl Display) -> Error {
    Error::Damaged(format!("the gzip stream is broken ({cause})"))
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

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::{Compression, write::GzEncoder};
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    fn packed(plain: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(plain).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn members_of_any_length_come_back_joined() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..200 {
            let members = Vec::from_iter((0..random.random_range(1..4)).map(|_| {
                let length = (1 << random.random_range(0..17)) - random.random_range(0..2);
                Vec::from_iter((0..length).map(|_| random.random_range(0..4_u8)))
            }));
            let file = Vec::from_iter(members.iter().flat_map(|member| packed(member)));
            assert_eq!(unpack(&file).unwrap(), members.concat());
        }
    }

    #[test]
    fn a_file_that_is_cut_short_or_fails_its_checksum_is_refused() {
        let file = packed(&[7; 5000]);
        for length in GZIP_MAGIC.len()..file.len() {
            assert!(matches!(unpack(&file[..length]), Err(Error::Damaged(_))), "{length} bytes");
        }
        let mut changed = file.clone();
        changed[file.len() - 8] ^= 1;
        assert!(matches!(unpack(&changed), Err(Error::Damaged(_))));
    }
}
