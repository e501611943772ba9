//! The dBASE table that holds a shapefile's attributes.

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding;

use super::{binary::Bytes, feature::Feature, lines::check_count};
use crate::base::text;

const END_OF_FIELDS: u8 = 0x0d;
const DELETED: u8 = b'*';

/// Each row, or `None` where it has been deleted. `code_page` is the text of the `.cpg` file.
pub(super) fn read(bytes: &[u8], code_page: Option<&str>) -> Result<Vec<Option<Feature>>> {
    let encoding = code_page.and_then(|label| {
        [label.to_owned(), format!("windows-{label}")].iter().find_map(|label| Encoding::for_label(label.as_bytes()))
    });
    let mut header = Bytes::little_endian(bytes);
    header.take(4)?;
    let (rows, header_bytes, row_bytes) = (header.u32()?, header.u16()?, header.u16()?);
    check_count(rows)?;
    let descriptors = bytes.get(32..header_bytes).context("its header is cut short")?.as_chunks::<32>().0;
    let fields: Vec<_> = (descriptors.iter().take_while(|field| field[0] != END_OF_FIELDS))
        .map(|field| {
            let name = field[..11].split(|byte| *byte == 0).next().unwrap_or_default();
            (text::narrow(name), field[11], usize::from(field[16]))
        })
        .collect();
    let width: usize = fields.iter().map(|(_, _, width)| width).sum();
    ensure!(width < row_bytes && fields.iter().all(|field| field.2 > 0), "its columns do not fit its rows");
    let mut body = Bytes::little_endian(&bytes[header_bytes..]);
    let mut row = || -> Result<Option<Feature>> {
        let mut row = Bytes::little_endian(body.take(row_bytes)?);
        if row.u8()? == DELETED {
            return Ok(None);
        }
        let mut feature = Feature::default();
        for (name, kind, width) in &fields {
            let cell = row.take(*width)?;
            let value = encoding.map_or_else(|| text::narrow(cell), |known| known.decode_without_bom_handling(cell).0);
            match kind {
                // A number that is unknown is filled with stars.
                b'N' | b'F' if !value.contains('*') => feature.set_number(name, &value),
                b'L' => text::flag(&value).into_iter().for_each(|flag| feature.set(name, &flag.to_string())),
                b'C' => feature.set(name, &value),
                _ => {}
            }
        }
        Ok(Some(feature))
    };
    (1..=rows).map(|number| row().with_context(|| format!("row {number}"))).collect()
}
