//! Reading numbers from bytes that may end too soon. No count in a file is trusted with an allocation.

use anyhow::{Context, Result};

use super::feature::Line;

pub(super) const CUT_SHORT: &str = "it is cut short";

pub(super) struct Bytes<'a> {
    pub rest: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Bytes<'a> {
    pub(super) fn little_endian(rest: &'a [u8]) -> Self {
        Self { rest, big_endian: false }
    }

    pub(super) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).context(CUT_SHORT)
    }

    fn number<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes: [u8; N] = self.take(N)?.try_into()?;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub(super) fn u8(&mut self) -> Result<u8> {
        self.number().map(u8::from_le_bytes)
    }

    pub(super) fn u16(&mut self) -> Result<usize> {
        self.number().map(|bytes| u16::from_le_bytes(bytes).into())
    }

    pub(super) fn u32(&mut self) -> Result<usize> {
        self.number().map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    /// Points of x and y, each followed by `extra` numbers that are passed over.
    pub(super) fn points(&mut self, count: usize, extra: usize) -> Result<Line> {
        let point = |_| {
            let point = [self.number()?, self.number()?].map(f64::from_le_bytes);
            self.take(size_of::<f64>() * extra)?;
            Ok(point)
        };
        (0..count).map(point).collect()
    }
}
