// The data that the Rust side puts in the page. Times are seconds, and node ids are strings.

/** Starts and ends in turn. */
type Spans = number[];
/** A count that is 0 at first, and `values[i]` from `times[i]` on. */
interface StepCount { times: number[]; values: number[] }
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
  /** The short name of the run's router. */
  name: string;
  counts: { created: StepCount; delivered: StepCount; dropped: StepCount; holding: Record<string, StepCount | undefined> };
  /** These two are by the keys of `Scene.links`. `load` has starts, ends and the seconds of sending between, in turn. */
  traffic: Record<string, { bytes: number; flows: number[]; sending: Spans; load: number[]; isLeftOut?: boolean } | undefined>;
  held: Record<string, Spans | undefined>;
  routes: Route[];
  routesUntil: number;
  stories: Story[];
  /** Only in a report: the run's folder from the page's, and a packed `Ledger`. */
  folder?: string;
  ledger?: string;
  /** Only in a live run: how many routes, like the links that are left out, have no past here. */
  routesLeftOut?: number;
  /** Only in a live run: the nodes and the links whose load has reached 80 or 100 per cent at this moment. */
  marks?: { nodes: Record<string, number | null | undefined>; links: Record<string, number | null | undefined> };
}

/** From `ending` on, each field has a cell for each bundle. In a large run, only `ending` has any. */
interface Ledger {
  endings: { flow: number; node: string; fate: string; why: string }[];
  paths: string[];
  ending: number[];
  path: number[];
  size: number[];
  created: number[];
  ended: number[];
}

interface Scene {
  name?: string | null;
  /** Only in a report: how many bundles there are, and those with a journey that fare differently under some router. */
  bundles?: number;
  differing?: number[];
  /** A `place` is from 0 to 1, across and down. In `down`, every link of the node is out. */
  nodes: { id: string; label: string; down: Spans; place?: [number, number] | null }[];
  links: Record<string, Link>;
  flows: { from: string; to: string; label: string }[];
  /** The whole run, and perhaps the time in which bundles move. */
  periods: [number, number][];
  runs: Run[];
  opening: { time: number | null; trouble: number | null; decision: [string, string] | null; bundle: number | null };
}

interface Finding {
  time: number;
  arrival: number | null;
  bestArrival: number | null;
  /** What the legend calls the two arrivals. */
  arrivalWords: [string, string];
  isOfLink: boolean;
  links: { label: string; up: Spans; out: Spans }[];
  /** The plan's entries that the cause is about, each with its start and its end. */
  culprits: { label: string; span: [number, number] }[];
  /** It is drawn on one of `links`, or else on a lane of its own. `worst` is the span that has `time`. */
  fault: { meaning: string | null; link: number | null; label: string; worst: [number, number] | null; spans: Spans };
}

type Point = [number, number];
interface Extent { start: number; end: number }
/** The x axis of a study's chart. `categories` name 0, 1, 2 and so on, and `pointer` is a value and its meaning. */
interface Swept { title: string; categories: string[]; isLogarithmic: boolean; pointer: [number, string] | null }

interface Chart {
  unit: string;
  /** A chart without it is over time, and its y axis has 0. */
  swept?: Swept | null;
  /** An error bar is x, low, mean and high. */
  lines: { label: string; stretches: Point[][]; bars?: number[][] }[];
  /** Whether the points are counts at their moments, between which nothing is known. */
  isOfCounts: boolean;
  /** A span, and its load in per cent. */
  marks: [Extent, number][];
  limit: [number, string] | null;
}

interface Period { from: number; until: number }
/** A node's place in a picture, and the room for its label. */
interface Spot { x: number; y: number; radius: number; room: number; isAbove: boolean }

/** What the reader has chosen. An empty node, and a null flow or run, mean all. */
interface Filter extends Period { node: string; flow: number | null; run: number | null; disagreeing: boolean }

/** Brings a drawing to a moment. */
type Follower = (time: number) => void;
