//! Rain at a list of places over each window, and what it rests on.

use std::{collections::VecDeque, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{DAY_WINDOW, WINDOWS, distribution::Rain};
use crate::base::{time::Hour, units::HOURS_PER_DAY};

/// The data behind an estimate, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Basis {
    GaugesAndRadar,
    Gauges,
    Radar,
    Unknown,
}

impl Basis {
    pub(crate) const ALL: [Self; 4] = [Self::GaugesAndRadar, Self::Gauges, Self::Radar, Self::Unknown];

    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::GaugesAndRadar => "gauges and radar",
            Self::Gauges => "gauges alone",
            Self::Radar => "radar alone",
            Self::Unknown => "no data",
        }
    }

    /// The sources that either has.
    pub(crate) fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unknown, known) | (known, Self::Unknown) => known,
            _ if self == other => self,
            _ => Self::GaugesAndRadar,
        }
    }

    /// The source of an `earlier` estimate that this one lacks.
    pub(crate) fn lost_since(self, earlier: Self) -> Option<Gap> {
        match self {
            _ if self.with(earlier) == self => None,
            Self::Gauges => Some(Gap::Radar),
            Self::Radar => Some(Gap::Gauges),
            Self::GaugesAndRadar | Self::Unknown => None,
        }
    }
}

/// What a place has lost, in hours when it may have been raining. The gravest loss is first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Gap {
    Radar,
    /// Most gauges for a day and a half, or a near one beside heavy rain.
    Gauges,
    /// Any lesser loss of the gauges that it rests on.
    Gauge,
}

impl Gap {
    const ALL: [Self; 3] = [Self::Radar, Self::Gauges, Self::Gauge];

    /// Whether it is worth an alert of its own. Gauges come and go every day.
    pub(crate) fn is_wide(self) -> bool {
        self != Self::Gauge
    }
}

/// For each [`Gap`], how many hours ago it was last open.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Gaps([Option<u8>; Gap::ALL.len()]);

impl Gaps {
    pub(super) fn note(&mut self, gap: Gap, hours_ago: Option<u8>) {
        let latest = &mut self.0[gap as usize];
        *latest = latest.iter().copied().chain(hours_ago).min();
    }

    /// The gravest that a total over so many hours has in it.
    #[inline]
    pub(crate) fn within(self, window_h: usize) -> Option<Gap> {
        let is_within = |gap: Gap, hours| self.0[gap as usize].is_some_and(|ago_h| usize::from(ago_h) < hours);
        match Gap::ALL.into_iter().find(|&gap| is_within(gap, window_h))? {
            // Gauges are lost too often for each loss to be told of for two days.
            Gap::Gauges if !is_within(Gap::Gauges, HOURS_PER_DAY as usize) => Some(Gap::Gauge),
            gap => Some(gap),
        }
    }
}

/// The rain at one place that has data for the hour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlaceRain {
    pub totals: [Rain; WINDOWS],
    /// The last 24 hours and what is known of the 24 before them.
    pub two_days: Rain,
    /// Whether those earlier 24 are all known.
    pub has_day_before: bool,
    /// Whether each total has all of its hours.
    pub complete: [bool; WINDOWS],
    /// Of the last hour.
    pub basis: Basis,
    pub gaps: Gaps,
    /// The gauges and the radar have disagreed near it in the last day, or the gauges have stood still.
    pub in_doubt: bool,
}

/// One entry for each place; `None` is unknown, which is not dry.
pub(crate) type Field = Vec<Option<PlaceRain>>;

/// Codes count in steps of 1/32 √mm: within 0.2 mm at a total of 40 mm, and far inside the error of the estimate.
const CODES_PER_ROOT_MM: f64 = 32.0;
/// Far above the last code, and low enough that a code cannot overflow on its way to being bounded.
const MOST_ROOT_MM: f64 = 1e3;

/// A rain total rounded for keeping. Years of these are read at each refit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct CodedRain {
    /// Zero for unknown, and otherwise one more than the code of the square root of the mean.
    pub mean: u16,
    pub spread: u8,
}

impl CodedRain {
    /// Codes run to just under these: 1,020 mm, and a spread of 4 √mm.
    pub(crate) const MEANS: usize = 1024;
    pub(crate) const SPREADS: usize = 128;

    pub(crate) fn bounded(mean: i32, spread: i32) -> Self {
        Self {
            mean: mean.clamp(0, Self::MEANS as i32 - 1) as u16,
            spread: spread.clamp(0, Self::SPREADS as i32 - 1) as u8,
        }
    }

    pub(crate) fn new(rain: Rain) -> Self {
        let code = |root_mm: f64| (root_mm.min(MOST_ROOT_MM) * CODES_PER_ROOT_MM + 0.5) as i32;
        // With a mean of nothing the spread has no effect, and a constant packs better.
        match code(rain.mean_mm.sqrt()) {
            0 => Self { mean: 1, spread: 0 },
            mean => Self::bounded(mean + 1, code(rain.spread)),
        }
    }

    /// The rain times the square of `root_factor`, rounded again.
    #[inline]
    pub(crate) fn times_square_of(self, root_factor: f32) -> Self {
        let scaled = |code: u16| (f32::from(code) * root_factor + 0.5) as i32;
        if self.is_known() { Self::bounded(scaled(self.mean - 1) + 1, scaled(self.spread.into())) } else { self }
    }

    pub(crate) fn is_known(self) -> bool {
        self.mean > 0
    }

    pub(crate) fn rain(self) -> Option<Rain> {
        let root_mm = f64::from(self.mean.checked_sub(1)?) / CODES_PER_ROOT_MM;
        Some(Rain { mean_mm: root_mm * root_mm, spread: f64::from(self.spread) / CODES_PER_ROOT_MM })
    }
}

/// Every place's total for the first window, then for the second, and so on. It is flat because that is the stored
/// order, and because the innermost loops take each window as a plain slice.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CodedField(pub Vec<CodedRain>);

/// The totals of one hour's longest window, by place. It is empty if they are not known.
#[derive(Clone, Debug, Default)]
pub(crate) struct DayTotals(Arc<[CodedRain]>);

/// The last day of a run of stored hours, which gives each later hour the day before its own.
#[derive(Default)]
pub(crate) struct LastDay(VecDeque<(Hour, i64, DayTotals)>);

impl LastDay {
    /// Takes in the next hour, and gives the totals of 24 hours earlier if they were on the same network.
    pub(crate) fn before(&mut self, hour: Hour, network_version: i64, field: &CodedField) -> DayTotals {
        let wanted = hour - HOURS_PER_DAY;
        self.0.retain(|&(kept, version, _)| kept >= wanted && version == network_version);
        self.0.push_back((hour, network_version, field.day_totals()));
        self.0.front().filter(|(kept, ..)| *kept == wanted).map(|(.., totals)| totals.clone()).unwrap_or_default()
    }
}

impl CodedField {
    pub(crate) fn new(field: &Field) -> Self {
        let mut codes = Vec::with_capacity(WINDOWS * field.len());
        for window in 0..WINDOWS {
            let totals = field.iter().map(|place| Some(place.as_ref()?.totals[window]));
            codes.extend(totals.map(|rain| rain.map(CodedRain::new).unwrap_or_default()));
        }
        Self(codes)
    }

    /// The codes do not say what they rest on, nor whether any window lacked hours.
    pub(crate) fn decoded(&self, day_before: &DayTotals) -> Field {
        let windows: [&[CodedRain]; WINDOWS] = std::array::from_fn(|window| self.window(window));
        let at = |place: usize| {
            windows[0][place].is_known().then(|| PlaceRain {
                totals: windows.map(|codes| codes[place].rain().unwrap_or_default()),
                two_days: self.two_days(place, day_before),
                has_day_before: true,
                complete: [true; WINDOWS],
                basis: Basis::Unknown,
                gaps: Gaps::default(),
                in_doubt: false,
            })
        };
        (0..self.places()).map(at).collect()
    }

    /// What is not known of either day counts as nothing.
    #[inline]
    pub(crate) fn two_days(&self, place: usize, DayTotals(day_before): &DayTotals) -> Rain {
        let rain = |codes: &[CodedRain]| codes.get(place).and_then(|code| code.rain()).unwrap_or_default();
        rain(self.window(DAY_WINDOW)).plus(rain(day_before))
    }

    /// Makes every total at one place unknown.
    pub(crate) fn forget(&mut self, place: usize) {
        let places = self.places();
        self.0[place..].iter_mut().step_by(places).for_each(|code| *code = CodedRain::default());
    }

    pub(crate) fn day_totals(&self) -> DayTotals {
        DayTotals(self.window(DAY_WINDOW).into())
    }

    pub(crate) fn places(&self) -> usize {
        self.0.len() / WINDOWS
    }

    pub(crate) fn window(&self, window: usize) -> &[CodedRain] {
        &self.0[window * self.places()..][..self.places()]
    }
}
