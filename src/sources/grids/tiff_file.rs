//! A TIFF as plain numbers.
//!
//! The library reads pictures: it inverts one in which zero is white, and refuses one with a palette, and a mask.
//! To a map those are only ways of drawing its numbers, so the library is shown each image as plain grey.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use anyhow::{Context, Result, anyhow};
use tiff::{
    TiffError,
    decoder::Limits,
    tags::{ByteOrder, PhotometricInterpretation, Tag},
};

use crate::{
    base::{limits, panics::contained},
    sources::files::Source,
};

pub(super) type Decoder = tiff::decoder::Decoder<AsGrey>;

/// A file starts with its byte order and then one of these.
const TIFF: u8 = 42;
const BIG_TIFF: u8 = 43;
/// A map has a few overviews, each with its mask.
const MOST_IMAGES: usize = 64;
/// `NewSubfileType` of a mask at full size.
const MASK: u32 = 4;

pub(super) fn is_tiff(source: &Source) -> bool {
    matches!(source.head(4)[..], [b'I', b'I', TIFF | BIG_TIFF, 0] | [b'M', b'M', 0, TIFF | BIG_TIFF])
}

/// The file, with some of its bytes replaced.
pub(super) struct AsGrey {
    file: BufReader<File>,
    position: u64,
    replaced: Vec<(u64, u8)>,
}

impl Read for AsGrey {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        let span = self.position..self.position + count as u64;
        for &(at, byte) in self.replaced.iter().filter(|(at, _)| span.contains(at)) {
            buffer[(at - span.start) as usize] = byte;
        }
        self.position = span.end;
        Ok(count)
    }
}

impl Seek for AsGrey {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.file.seek(to)?;
        Ok(self.position)
    }
}

/// What the file has besides the numbers of its first image.
#[derive(Default)]
pub(super) struct Contents {
    pub has_palette: bool,
    /// The number of the image that says which cells have a value.
    pub mask: Option<usize>,
}

pub(super) fn decoded<T>(path: &Path, read: impl FnOnce(&mut Decoder, Contents) -> Result<T>) -> Result<T> {
    let outcome = contained(|| {
        let (contents, replaced) = survey(&mut decoder(path, Vec::new())?)?;
        read(&mut decoder(path, replaced)?, contents)
    });
    outcome.context("the GeoTIFF is damaged")?.map_err(with_advice)
}

fn decoder(path: &Path, replaced: Vec<(u64, u8)>) -> Result<Decoder> {
    let mut most = Limits::default();
    most.decoding_buffer_size = limits::WHOLE_FILE_BYTES as usize;
    most.intermediate_buffer_size = limits::WHOLE_FILE_BYTES as usize;
    Ok(Decoder::new(AsGrey { file: BufReader::new(File::open(path)?), position: 0, replaced })?.with_limits(most))
}

/// With the bytes that make the first image and its mask grey.
fn survey(decoder: &mut Decoder) -> Result<(Contents, Vec<(u64, u8)>)> {
    let drawn_as = decoder.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation)?;
    let mut contents =
        Contents { has_palette: drawn_as == Some(PhotometricInterpretation::RGBPalette.to_u16()), mask: None };
    let mut replaced = grey_bytes(decoder)?;
    for image in 1..MOST_IMAGES {
        if !decoder.more_images() {
            break;
        }
        decoder.next_image()?;
        if decoder.find_tag_unsigned(Tag::NewSubfileType)? == Some(MASK) {
            contents.mask = Some(image);
            replaced.extend(grey_bytes(decoder)?);
            break;
        }
    }
    Ok((contents, replaced))
}

/// The place and the value of each byte that says that the present image is grey, with zero as black.
fn grey_bytes(decoder: &mut Decoder) -> Result<Vec<(u64, u8)>> {
    let Some(directory) = decoder.ifd_pointer() else { return Ok(Vec::new()) };
    decoder.goto_offset_u64(size_of::<u16>() as u64)?;
    let is_big = decoder.read_short()? == u16::from(BIG_TIFF);
    decoder.goto_offset_u64(directory.0)?;
    // An entry is a tag, a type, a count and a value. The last two are twice as long in a BigTIFF.
    let (entries, word_bytes) = if is_big { (decoder.read_long8()?, 8) } else { (decoder.read_short()?.into(), 4) };
    let value_at = size_of::<[u16; 2]>() as u64 + word_bytes;
    let first = decoder.inner().stream_position()?;
    for entry in (0..entries).map(|number| first + number * (value_at + word_bytes)) {
        decoder.goto_offset_u64(entry)?;
        if decoder.read_short()? == Tag::PhotometricInterpretation.to_u16() {
            let grey = PhotometricInterpretation::BlackIsZero.to_u16();
            let bytes =
                if decoder.byte_order() == ByteOrder::BigEndian { grey.to_be_bytes() } else { grey.to_le_bytes() };
            return Ok((entry + value_at..).zip(bytes).collect());
        }
    }
    Ok(Vec::new())
}

/// Says what to do about the decoder's errors.
fn with_advice(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(TiffError::LimitsExceeded) => anyhow!(
            "one strip, tile or tag is larger than the limit of {}; save it in tiles",
            limits::megabytes(limits::WHOLE_FILE_BYTES)
        ),
        Some(TiffError::UnsupportedError(cause)) => {
            anyhow!("this kind of TIFF cannot be read ({cause}); save one band of numbers with DEFLATE, LZW or ZSTD")
        }
        Some(_) => error.context("the GeoTIFF is damaged or cut short"),
        None => error,
    }
}
