//! Names on a map, placed so that none covers another.

use crate::publish::markup::escaped;

const FONT_PX: f64 = 11.0;
/// A generous width for a letter, since the reader's font is not known.
const LETTER_PX: f64 = 0.62 * FONT_PX;
/// From a place to its name.
const GAP_PX: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) enum Named {
    Town,
    Road,
}

/// The room that a name takes: its left and right, and the middle of its height.
struct Room {
    left: f64,
    right: f64,
    y: f64,
}

pub(super) struct Names {
    width_px: f64,
    height_px: f64,
    taken: Vec<Room>,
    svg: String,
}

impl Names {
    pub(super) fn new(width_px: f64, height_px: f64) -> Self {
        Self { width_px, height_px, taken: Vec::new(), svg: String::new() }
    }

    /// To the right of the place, or else to its left. A name that fits on neither side is left out.
    pub(super) fn add(&mut self, name: &str, named: Named, [x, y]: [f64; 2]) {
        let length_px = name.chars().count() as f64 * LETTER_PX;
        let sides = [("start", x + GAP_PX, x + GAP_PX), ("end", x - GAP_PX, x - GAP_PX - length_px)];
        for (anchor, text_x, left) in sides {
            let room = Room { left, right: left + length_px, y };
            if !self.is_free(&room) {
                continue;
            }
            let style = match named {
                Named::Town => {
                    self.svg += &format!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="1.8" fill="#444" stroke="none"/>"##);
                    r##"fill="#444""##
                }
                Named::Road => r##"fill="#14532d" font-weight="bold""##,
            };
            let name = escaped(name);
            self.svg += &format!(r#"<text x="{text_x:.1}" y="{y:.1}" text-anchor="{anchor}" {style}>{name}</text>"#);
            self.taken.push(room);
            return;
        }
    }

    fn is_free(&self, room: &Room) -> bool {
        let half_height_px = FONT_PX / 2.0;
        let fits_across = room.left >= 0.0 && room.right <= self.width_px;
        let fits_down = (half_height_px..=self.height_px - half_height_px).contains(&room.y);
        let covers =
            |other: &Room| other.left < room.right && room.left < other.right && (other.y - room.y).abs() < FONT_PX;
        fits_across && fits_down && !self.taken.iter().any(covers)
    }

    /// Each name has a white edge, so that it can be read over a road.
    pub(super) fn finish(self) -> String {
        let edge = r##"stroke="#fff" stroke-width="2.5" paint-order="stroke""##;
        format!(r#"<g font-size="{FONT_PX}" dominant-baseline="central" {edge}>{}</g>"#, self.svg)
    }
}
