// The shapes that the daemon sends, as far as the page reads them.

type Level = "none" | "yellow" | "amber" | "red" | "unknown";
type Km = [number, number];
type Px = [number, number];
type OnGrid = { easting: number; northing: number };
type Reported = "disrupted" | "closed";
type WorstPlace = OnGrid & { near: string; cause: string };
type Limits = { value: number; low: number; high: number };

interface Link {
  id: string;
  name: string;
  level: Level;
  probability: number | null;
  low: number | null;
  high: number | null;
  stretch_probability: number | null;
  worst_place: WorstPlace | null;
  reported: Reported | null;
  stretch_outlook?: { near: string | null };
  hazards: Record<string, number | null>;
  rain_causes: { flood: number | null; landslide: number | null };
  conditions: Record<string, { level: Level; note: string } | null>;
  conditions_ahead?: Record<string, { worst: { in_h: number; level: Level; note: string } | null } | null>;
  rain_mm: Record<string, number | null>;
  driving_window_h: number | null;
  basis: string;
  incomplete: boolean;
  gap: "radar" | "gauges" | "gauge" | null;
  in_doubt: boolean;
  extrapolated: boolean;
  outlook?: Record<string, number | null>;
  consequences?: {
    traffic_at_risk: number | null;
    wipw_worth: number;
  };
}

interface Assessment {
  hour: string;
  revision: number;
  inputs: { gauges_used: number; radar_frames: number; radar_used: boolean; weather_used: boolean };
  curves: { version: number; calibrated: boolean };
  network: { version: number; schematic: boolean; links_unknown: number };
  consequences: {
    performance_reduction: Limits | null;
    links_disrupted: Limits | null;
    traffic_at_risk: Limits | null;
    cut_off: { place: string; probability: number | null }[];
    trunk_only: boolean;
  };
  links: Link[];
}

interface Alert {
  id: string;
  kind: string;
  hazard: string | null;
  level: Level;
  links: string[];
  place: string;
  text: string;
  road: string | null;
  cause: string | null;
  probability: number | null;
  stretch_probability: number | null;
  worst_link: string | null;
  worst_place: WorstPlace | null;
  trend: { now: number; hour_before: number | null } | null;
  report: (OnGrid & { id: string; state: Reported; steps: number; near: string; needs_confirming: boolean }) | null;
  worse_ahead: boolean;
  held_without_data: boolean;
  in_doubt: boolean;
  notes: Note[];
  raised: string;
  level_since: string | null;
  acknowledged: { by: string } | null;
  silenced_until: string | null;
}

interface State {
  now: string;
  exercise: boolean;
  changes_allowed: boolean;
  latest: Latest | null;
}

interface Base {
  version: number;
  coast: Km[][];
  links: Km[][];
  other_links: Km[][];
  about: { id: string; road: string; region: string | null }[];
  junctions: string[];
  places: Place[];
  tiles: { credit: string } | null;
  rain: { corner: Km; size: Km; colours: number[][]; breaks: number[] };
}

type Gauge = { name: string; at: Km; mm: number; rejected: string | null };
type PastHour = { hour: string; probability: number | null; low: number; high: number; rain_mm: number | null };
type Curve = { window_h: number; rate: number[]; log_sd: number[] };
type Latest = {
  hour: string;
  revision: number;
  expires: string;
  first: string;
  alerts: Alert[];
  reported: Record<string, Reported>;
};
type Place = { name: string; at: Km; landmark: boolean };
type Note = { by: string; at: string; text: string };
type LoggedEvent = {
  at: string;
  change: string;
  level: Level;
  previous_level: Level;
  text: string;
  alert: Alert | null;
};
type LiveReport = {
  id: string;
  state: string;
  road: string;
  near: string;
  what: string;
  steps: { state: string; at: string; by: string }[];
};
type WayRound = { text: string; detour_links: string[]; cuts_off: string[] };
type Ahead = { lead_h: number; links: { level: Level; chance: number | null }[] };

// These are the page's own.

type Road = { id: string; road: string; region: string; line: Km[]; trunk: boolean };
type Choice = { id: string; at: Km };
type Stroke = { id: string; style: string; title: string; closed: boolean };
type Mark = { at: Km; name: string; shape: string; style: string; road?: string | null };
