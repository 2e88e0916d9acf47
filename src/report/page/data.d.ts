// What data.rs writes. Nodes and links are referred to by their positions.

interface Router {
  name: string;
  x: number;
  y: number;
  up: boolean;
  services: string[];
}

interface Link {
  name: string;
  ends: [number, number];
  up: boolean;
  /** The utilisation leaving each end. */
  loads: [number | null, number | null];
  bandwidth: number | null;
  facts: string;
}

type Hop = [link: number, from: number, to: number];

interface Leg {
  sid: string;
  what: string;
  ends: [number, number];
  hops: Hop[];
}

interface SegmentList {
  role: string;
  standby: boolean;
  metrics: string;
  legs: Leg[];
}

interface Policy {
  ends: [number, number];
  facts: string;
  reason: string | null;
  lists: SegmentList[];
}

interface Intent {
  name: string;
  description: string | null;
  traffic: string;
  status: string | null;
  effect: string | null;
  edits: { field: string; before: string | null; after: string | null }[];
  note: string | null;
  headends: number[];
  policies: Policy[];
  /** Its policies in the base revision, if anything has changed. */
  old: Policy[];
}

interface Data {
  revision: string;
  base: string | null;
  nodes: Router[];
  links: Link[];
  intents: Intent[];
}

/** What is drawn over the map. */
interface Drawing {
  /** The list whose legs are numbered, and those of its legs that are drawn as one arc. */
  list: SegmentList | null;
  collapsed: Set<Leg>;
  others: SegmentList[];
  old: SegmentList[];
  ends: number[];
}

type Point = [x: number, y: number];
