//! Text in the encodings that people's programs save it in.

use std::{
    borrow::Cow,
    io::{BufRead, BufReader, Read},
};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';
const DOS_END_OF_FILE: char = '\u{1a}';
const MOST_QUOTED_CHARS: usize = 60;

/// UTF-16, known by its byte-order mark or by the zero half of a plain first letter.
fn wide_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 if the bytes are that, and otherwise Windows-1252, which is what British Windows writes.
pub(crate) fn narrow(bytes: &[u8]) -> Cow<'_, str> {
    match String::from_utf8_lossy(bytes) {
        // Sound accented letters show that it is UTF-8 with a stray byte.
        Cow::Owned(text) if text.chars().all(|c| c.is_ascii() || c == char::REPLACEMENT_CHARACTER) => {
            WINDOWS_1252.decode_without_bom_handling(bytes).0
        }
        text => text,
    }
}

/// A whole file, without its byte-order mark.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = wide_encoding(bytes).map_or_else(|| narrow(bytes), |encoding| encoding.decode(bytes).0);
    text.trim_start_matches(BYTE_ORDER_MARK).to_owned()
}

/// A stream without its byte-order mark, and with UTF-16 turned into UTF-8. Other bytes are left for [`narrow`].
pub(crate) fn stream(reader: impl Read + Send + 'static) -> std::io::Result<Box<dyn Read + Send>> {
    let mut reader = BufReader::new(reader);
    let start = reader.fill_buf()?;
    if let Some(encoding) = wide_encoding(start) {
        let decoder = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(reader);
        return Ok(Box::new(decoder));
    }
    if let Some((_, mark_bytes)) = Encoding::for_bom(start) {
        reader.consume(mark_bytes);
    }
    Ok(Box::new(reader))
}

/// Without the white space, seen or unseen, that editors leave round a value.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, BYTE_ORDER_MARK | ZERO_WIDTH_SPACE | DOS_END_OF_FILE | '\0')
    })
}

/// With each accent joined to its letter. Some systems save the two apart, and the names then look alike but differ.
pub(crate) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { Cow::Borrowed(text) } else { Cow::Owned(text.nfc().collect()) }
}

/// A name reduced to lower-case letters and digits, so that "Rain (mm)" matches `rain_mm`.
pub(crate) fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A value quoted for a message, and cut short if it is long.
pub(crate) fn quoted(value: &str) -> String {
    match value.char_indices().nth(MOST_QUOTED_CHARS) {
        Some((cut, _)) => format!("{:?}...", &value[..cut]),
        None => format!("{value:?}"),
    }
}

/// Yes or no, in the ways that tables write them.
pub(crate) fn flag(text: &str) -> Option<bool> {
    match trimmed(text).to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" | "1.0" => Some(true),
        "false" | "f" | "no" | "n" | "0" | "0.0" => Some(false),
        _ => None,
    }
}

/// The SHA-256 of some text, in hexadecimal. Stored ids and published topics are made from it.
pub(crate) fn fingerprint(text: impl AsRef<[u8]>) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The rows of a table that is compiled into the program.
pub(crate) fn built_in_rows<T: serde::de::DeserializeOwned>(table: &str) -> Vec<T> {
    csv::Reader::from_reader(table.as_bytes()).into_deserialize().map(|row| row.expect("a built-in table")).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_fingerprint_is_the_standards_own_example() {
        assert_eq!(super::fingerprint("abc"), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    }
}
