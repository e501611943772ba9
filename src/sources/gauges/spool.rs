//! Samples that wait in a temporary file, filed by week, since rows may come in any order and cover years.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{Read, Seek, SeekFrom, Write},
};

use anyhow::{Context, Result};

use crate::{base::units::HOURS_PER_WEEK, model::rain::observations::Quality, sources::totals::Sample};

const SAMPLES_IN_MEMORY: usize = 50_000;

/// Where each part of a stored sample starts, after its station.
const END_AT: usize = size_of::<u32>();
const MM_AT: usize = END_AT + size_of::<i64>();
const QUALITY_AT: usize = MM_AT + size_of::<f32>();
const SAMPLE_BYTES: usize = QUALITY_AT + 1;

/// Samples of one week that lie together in the file.
struct Run {
    start: u64,
    bytes: usize,
}

pub(super) struct Spool {
    file: File,
    runs_by_week: BTreeMap<i64, Vec<Run>>,
    waiting: Vec<Sample>,
}

impl Spool {
    pub(super) fn new() -> Result<Self> {
        let file = tempfile::tempfile().context("cannot make a temporary file")?;
        Ok(Self { file, runs_by_week: BTreeMap::new(), waiting: Vec::new() })
    }

    pub(super) fn push(&mut self, sample: Sample) -> Result<()> {
        self.waiting.push(sample);
        if self.waiting.len() >= SAMPLES_IN_MEMORY {
            self.flush()?;
        }
        Ok(())
    }

    /// Must follow the last sample, before any is read back.
    pub(super) fn flush(&mut self) -> Result<()> {
        let week = |sample: &Sample| sample.hour().0.div_euclid(HOURS_PER_WEEK);
        self.waiting.sort_by_key(week);
        for samples in self.waiting.chunk_by(|a, b| week(a) == week(b)) {
            let mut bytes = Vec::with_capacity(samples.len() * SAMPLE_BYTES);
            for sample in samples {
                encode(sample, &mut bytes);
            }
            let run = Run { start: self.file.stream_position()?, bytes: bytes.len() };
            self.runs_by_week.entry(week(&samples[0])).or_default().push(run);
            self.file.write_all(&bytes).context("cannot write a temporary file")?;
        }
        self.waiting.clear();
        Ok(())
    }

    pub(super) fn weeks(&self) -> usize {
        self.runs_by_week.len()
    }

    /// Hands over each sample of the earliest week that is left, in the order that they came.
    pub(super) fn take_week(&mut self, mut take: impl FnMut(Sample)) -> Result<()> {
        let (_, runs) = self.runs_by_week.pop_first().unwrap_or_default();
        for run in runs {
            let mut bytes = vec![0; run.bytes];
            self.file.seek(SeekFrom::Start(run.start))?;
            self.file.read_exact(&mut bytes)?;
            for stored in bytes.as_chunks::<SAMPLE_BYTES>().0 {
                take(decode(stored)?);
            }
        }
        Ok(())
    }
}

fn encode(sample: &Sample, bytes: &mut Vec<u8>) {
    bytes.extend(sample.station.to_le_bytes());
    bytes.extend(sample.end_s.to_le_bytes());
    bytes.extend(sample.mm.to_le_bytes());
    bytes.push(sample.quality as u8);
}

fn decode(stored: &[u8]) -> Result<Sample> {
    Ok(Sample {
        station: u32::from_le_bytes(stored[..END_AT].try_into()?),
        end_s: i64::from_le_bytes(stored[END_AT..MM_AT].try_into()?),
        mm: f32::from_le_bytes(stored[MM_AT..QUALITY_AT].try_into()?),
        quality: Quality::ALL[usize::from(stored[QUALITY_AT])],
    })
}
