// The data that the Rust side puts in the page. Times are seconds, and node ids are strings.

/** Starts and ends in turn. */
type Spans = number[];
/** A count that is 0 at first, and `values[i]` from `times[i]` on. */
interface Level { times: number[]; values: number[] }
/** From, to, start and landing. */
type Leg = [string, string, number, number];

interface Link { from: string; to: string; up: Spans; out: Spans }
interface Route { node: string; destination: string; times: number[]; hops: (string | null)[] }

interface Story {
  id: number;
  flow: number;
  created: number;
  ended: number;
  fate: string;
  lastNode: string;
  heading: string;
  steps: [number, string][];
  legs: Leg[];
  bestLegs: Leg[];
  best: string;
}

interface Run {
  levels: { created: Level; delivered: Level; dropped: Level; holding: Record<string, Level | undefined> };
  /** These two are by the keys of `Scene.links`. */
  traffic: Record<string, { bytes: number; flows: number[]; sending: Spans } | undefined>;
  held: Record<string, Spans | undefined>;
  routes: Route[];
  routesUntil: number;
  stories: Story[];
}

interface Scene {
  nodes: { id: string; label: string }[];
  links: Record<string, Link>;
  flows: { from: string; to: string; label: string }[];
  /** The whole run, and perhaps the time in which bundles move. */
  periods: [number, number][];
  runs: Run[];
  opening: { time: number | null; decision: [string, string] | null; bundle: number | null };
}

interface Finding {
  time: number;
  arrival: number | null;
  bestArrival: number | null;
  links: { label: string; up: Spans; out: Spans }[];
}

/** What the reader has chosen. An empty node and a null flow mean all. */
interface Filter { node: string; flow: number | null; from: number; until: number }

/** Brings a drawing to a moment. */
type Follower = (time: number) => void;
