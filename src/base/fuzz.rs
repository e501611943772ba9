//! Seeded mutation of a sample, for the tests of a parser. `TRUNKWATCH_FUZZ_ROUNDS` makes the run longer.

use rand::RngExt;

use super::numeric::{Random, random};

const USUAL_ROUNDS: u64 = 3000;
/// Any stream of random numbers would do.
const STREAM: u64 = 0xf022;
const MOST_PATCHES: i32 = 3;
const LONGEST_SPAN_BYTES: usize = 24;

const NASTY: [&str; 22] = [
    "",
    "\"",
    "\n",
    "\r",
    ",",
    ";",
    "\0",
    "é",
    "\u{feff}",
    "-",
    "1e999",
    "NaN",
    "9223372036854775807",
    "-0",
    "null",
    "[]",
    "{}",
    "<a>",
    "&#0;",
    "9999-12-31T24:00:00-23:59",
    "0000-00-00",
    "+262142-12-31",
];

/// A panic fails the test. So does a sample that is refused, or a parser that every mutation passes.
pub(crate) fn fuzz(sample: &str, reads: impl Fn(&[u8]) -> bool) {
    assert!(reads(sample.as_bytes()), "the sample itself is refused");
    let rounds = std::env::var("TRUNKWATCH_FUZZ_ROUNDS").map_or(USUAL_ROUNDS, |rounds| rounds.parse().unwrap());
    let mut refused = 0;
    for round in 0..rounds {
        let mut random = random(round, STREAM);
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..random.random_range(1..=MOST_PATCHES) {
            patch(&mut bytes, &mut random);
        }
        if !reads(&bytes) {
            refused += 1;
        }
    }
    assert!(refused > 0);
}

/// Puts a stray byte, a repetition or something nasty before a short span, or in its place.
fn patch(bytes: &mut Vec<u8>, random: &mut Random) {
    let start = random.random_range(0..=bytes.len());
    let end = random.random_range(start..=bytes.len().min(start + LONGEST_SPAN_BYTES));
    let patch = match random.random_range(0..4) {
        0 => vec![random.random()],
        1 => bytes[start..end].repeat(3),
        _ => NASTY[random.random_range(0..NASTY.len())].into(),
    };
    let replaced = if random.random() { start..end } else { start..start };
    bytes.splice(replaced, patch);
}
