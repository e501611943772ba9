//! The rows of `history`, written straight into text since there are millions.

use std::fmt::Write;

use anyhow::Result;

use super::tables;
use crate::model::levels::Level;

/// An unknown value is blank in CSV and null in JSON.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub as_json: bool,
    pub with_levels: bool,
}

pub(crate) struct Row<'a> {
    pub hour: &'a str,
    /// From [`Format::cell`].
    pub link: &'a str,
    pub probability: Option<f64>,
    pub expected_disruptions: Option<f64>,
    pub level: Level,
}

impl Format {
    pub(crate) fn head(self) -> &'static str {
        match self {
            Self { as_json: true, .. } => "{\"history\": [",
            Self { with_levels: true, .. } => "hour,link,probability,expected_disruptions,level\n",
            Self { with_levels: false, .. } => "hour,link,probability,expected_disruptions\n",
        }
    }

    pub(crate) fn tail(self) -> &'static str {
        if self.as_json { "\n]}\n" } else { "" }
    }

    /// A user's text, quoted so that it stays text.
    pub(crate) fn cell(self, text: &str) -> Result<String> {
        if self.as_json {
            return Ok(serde_json::to_string(text)?);
        }
        let mut line = String::from_utf8(tables::csv([[text]])?)?;
        line.pop();
        Ok(line)
    }

    /// In JSON each row starts with a comma, which the first of all must not have.
    pub(crate) fn as_first(self, rows: &str) -> &str {
        if self.as_json { rows.trim_start_matches(',') } else { rows }
    }

    pub(crate) fn push(self, text: &mut String, row: &Row<'_>) -> Result<()> {
        if self.as_json { self.push_json(text, row) } else { self.push_csv(text, row) }
    }

    fn push_csv(self, text: &mut String, row: &Row<'_>) -> Result<()> {
        text.extend([row.hour, ",", row.link]);
        for number in [row.probability, row.expected_disruptions] {
            text.push(',');
            tables::push_exact(text, number);
        }
        if self.with_levels {
            write!(text, ",{}", row.level)?;
        }
        text.push('\n');
        Ok(())
    }

    fn push_json(self, text: &mut String, row: &Row<'_>) -> Result<()> {
        text.extend([",\n{\"hour\":\"", row.hour, "\",\"link\":", row.link]);
        for (name, number) in [("probability", row.probability), ("expected_disruptions", row.expected_disruptions)] {
            write!(text, ",\"{name}\":{}", serde_json::Value::from(number))?;
        }
        if self.with_levels {
            write!(text, ",\"level\":\"{}\"", row.level)?;
        }
        text.push('}');
        Ok(())
    }
}
