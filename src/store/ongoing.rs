//! The stored form of the disruptions that an hour hands on. Change it only with a migration.

use anyhow::{Context, Result, ensure};

use super::{
    Error,
    codec::{QUICK_PACKING, deflate_with, inflate, read_series, write_series},
};
use crate::model::{
    assessment::{Brief, OngoingDisruptions},
    hazards::{Expected, Lognormal},
    incidents::cause::ByCause,
};

/// A low and a high limit for each cause.
const LIMITS_PER_LINK: usize = 4;

/// The columns `lasting`, `lasting_in_detail` and `lasting_limits`. Older formats lack the last one or two.
#[derive(Clone, PartialEq)]
pub(super) struct PackedOngoing {
    /// Each link's floods.
    pub floods: Vec<u8>,
    /// Each link's landslides, and then one series of each segment's floods and each one's slides.
    pub detail: Option<Vec<u8>>,
    /// One series: the number of lingering counts, each limit of every link in turn, those counts, and the unlogged.
    pub limits: Option<Vec<u8>>,
}

/// For each link a count and its standard deviation, as little-endian f32. With limits, the deviation is zero.
fn write_links(bytes: &mut Vec<u8>, links: impl Iterator<Item = Expected>) {
    bytes.extend(links.flat_map(|link| [link.count as f32, 0.0]).flat_map(f32::to_le_bytes));
}

fn read_links(bytes: &[u8]) -> Vec<Expected> {
    let (numbers, _) = bytes.as_chunks();
    let values: Vec<f64> = numbers.iter().map(|&number| f32::from_le_bytes(number).into()).collect();
    let link =
        |&[count, sd]: &[f64; 2]| if sd == 0.0 { Expected::exact(count) } else { Lognormal { count, sd }.into() };
    values.as_chunks().0.iter().map(link).collect()
}

fn brief(code: i32) -> Brief {
    Brief(code as u16)
}

impl PackedOngoing {
    pub(super) fn new(ongoing: &OngoingDisruptions) -> Self {
        let OngoingDisruptions { links, per_km, lingering_per_km, unlogged } = ongoing;
        let (mut floods, mut detail, mut limits) = (Vec::new(), Vec::new(), Vec::new());
        write_links(&mut floods, links.iter().map(|link| link.flood));
        write_links(&mut detail, links.iter().map(|link| link.landslide));
        let by_segment = per_km.iter().map(|one| one.flood).chain(per_km.iter().map(|one| one.landslide));
        write_series(&mut detail, by_segment.map(|Brief(bits)| bits.into()));

        let of_link =
            |link: &ByCause<Expected>| [link.flood.low, link.flood.high, link.landslide.low, link.landslide.high];
        let in_turn = (0..LIMITS_PER_LINK).flat_map(|limit| links.iter().map(move |link| of_link(link)[limit]));
        let briefs = in_turn.map(Brief::new).chain(lingering_per_km.iter().copied()).map(|Brief(bits)| bits.into());
        let unlogged = unlogged.iter().map(|count| count.to_bits() as i32);
        write_series(&mut limits, [lingering_per_km.len() as i32].into_iter().chain(briefs).chain(unlogged));
        let pack = |bytes: &[u8]| deflate_with(QUICK_PACKING, bytes);
        Self { floods: pack(&floods), detail: Some(pack(&detail)), limits: Some(pack(&limits)) }
    }

    pub(super) fn unpack(&self) -> Result<OngoingDisruptions> {
        let floods = inflate(&self.floods)?;
        let detail = self.detail.as_deref().map_or_else(|| Ok(vec![0; floods.len()]), inflate)?;
        let (landslides, series) = detail.split_at_checked(floods.len()).context(Error::Damaged)?;
        let links = read_links(&floods).into_iter().zip(read_links(landslides));
        let codes = read_series(series);
        let (by_flood, by_landslide) = codes.split_at(codes.len() / 2);
        let on_segment = |(&flood, &landslide)| ByCause { flood, landslide }.map(brief);
        let mut ongoing = OngoingDisruptions {
            links: links.map(|(flood, landslide)| ByCause { flood, landslide }).collect(),
            per_km: by_flood.iter().zip(by_landslide).map(on_segment).collect(),
            ..OngoingDisruptions::default()
        };
        if let Some(limits) = &self.limits {
            add_limits(&mut ongoing, &read_series(&inflate(limits)?))?;
        }
        Ok(ongoing)
    }
}

fn add_limits(ongoing: &mut OngoingDisruptions, series: &[i32]) -> Result<()> {
    let links = ongoing.links.len();
    let (&lingering, rest) = series.split_first().context(Error::Damaged)?;
    let (limits, rest) = rest.split_at_checked(LIMITS_PER_LINK * links).context(Error::Damaged)?;
    let (lingering, unlogged) = rest.split_at_checked(lingering as usize).context(Error::Damaged)?;
    ensure!([0, links].contains(&unlogged.len()), Error::Damaged);
    for (number, ByCause { flood, landslide }) in ongoing.links.iter_mut().enumerate() {
        [flood.low, flood.high, landslide.low, landslide.high] =
            std::array::from_fn(|limit| brief(limits[limit * links + number]).value());
    }
    ongoing.lingering_per_km = lingering.iter().copied().map(brief).collect();
    ongoing.unlogged = unlogged.iter().map(|&bits| f32::from_bits(bits as u32)).collect();
    Ok(())
}

#[cfg(test)]
#[test]
fn what_is_handed_on_comes_back_whole() {
    let within = |count: f64| Expected { count, low: count / 4.0, high: count * 8.0 };
    let ongoing = OngoingDisruptions {
        links: [0.5, 0.0, 2.0].map(|count| ByCause { flood: within(count), landslide: within(count / 2.0) }).to_vec(),
        per_km: vec![ByCause { flood: Brief(9), landslide: Brief(0) }; 4],
        lingering_per_km: vec![Brief(3), Brief(0), Brief(40_000), Brief(1)],
        unlogged: vec![0.25, 0.0, 1e-9],
    };
    assert_eq!(PackedOngoing::new(&ongoing).unpack().unwrap(), ongoing);
}
