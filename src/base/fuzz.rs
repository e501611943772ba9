//! Seeded mutation of a sample, for the tests of a parser. `TRUNKWATCH_FUZZ_ROUNDS` makes the run longer.

use rand::RngExt;

use super::numeric::random;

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
    let rounds = std::env::var("TRUNKWATCH_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let refused = (0..rounds).filter(|&round| {
        let (mut random, mut bytes) = (random(round, 0xf022), sample.as_bytes().to_vec());
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=bytes.len());
            let end = random.random_range(start..=bytes.len().min(start + 24));
            let patch = match random.random_range(0..4) {
                0 => vec![random.random()],
                1 => bytes[start..end].repeat(3),
                _ => NASTY[random.random_range(0..NASTY.len())].into(),
            };
            bytes.splice(start..if random.random() { end } else { start }, patch);
        }
        !reads(&bytes)
    });
    assert!(refused.count() > 0);
}
