// The shapes that the daemon sends, as far as the page reads them.

type Level = "none" | "yellow" | "amber" | "red" | "unknown";
type Km = [number, number];
type Limits = { value: number; low: number; high: number };

interface Link {
  id: string;
  name: string;
  level: Level;
  probability: number | null;
  low: number | null;
  high: number | null;
  stretch_probability: number | null;
  worst_place: { near: string; cause: string } | null;
  hazards: Record<string, number | null>;
  rain_causes: { flood: number | null; landslide: number | null };
  conditions: Record<string, { level: Level; note: string } | null>;
  rain_mm: Record<string, number | null>;
  driving_window_h: number | null;
  basis: string;
  incomplete: boolean;
  gap: "radar" | "gauges" | "gauge" | null;
  in_doubt: boolean;
  extrapolated: boolean;
  outlook?: Record<string, number | null>;
  consequences?: {
    detour: { length_km: number; extra_km: number; via: string[] } | null;
    cuts_off: string[];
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
  };
  links: Link[];
}

interface Alert {
  id: string;
  kind: string;
  level: Level;
  links: string[];
  place: string;
  text: string;
  raised: string;
  acknowledged: { by: string } | null;
  silenced_until: string | null;
}

interface State {
  now: string;
  exercise: boolean;
  changes_allowed: boolean;
  latest: { hour: string; revision: number; expires: string; first: string; alerts: Alert[] } | null;
}

interface Base {
  version: number;
  coast: Km[][];
  links: Km[][];
  other_links: Km[][];
  places: { name: string; at: Km }[];
  rain: { corner: Km; size: Km; colours: number[][]; breaks: number[] };
}

type Gauge = { name: string; at: Km; mm: number; rejected: string | null };
type PastHour = { hour: string; probability: number | null; low: number; high: number; rain_mm: number | null };
type Curve = { window_h: number; rate: number[]; log_sd: number[] };
