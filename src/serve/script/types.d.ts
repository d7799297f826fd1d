// What the server answers. `docs/serve.md` describes it, and the report's types are in force too.

interface Failure { text: string; place?: string; cause?: string; remedy?: string }

interface LinkState { key: string; in_use: boolean; held_down: boolean; mark: number | null }

interface Figures {
  bundles?: { created: number; delivered: number; dropped: number; pending: number };
  /** Only those that hold anything. */
  nodes?: Record<string, { waiting: number; stored_bytes: number; mark: number | null }>;
  links?: LinkState[];
}

interface RunState extends Figures { router: string; error?: Failure; last?: (Figures & { time: number }) | null }

interface State {
  revision: number;
  time: number;
  end: number;
  playing: boolean;
  speed: number | null;
  stop_on: string[];
  stopped_by: string | null;
  /** By scenario and then by router. */
  runs: RunState[][];
  replayed: number | null;
  waiting_for: string | null;
  undo: string | null;
  redo: string | null;
  revoked: Failure | null;
  /** These two are only in a command's answer. */
  done?: string | null;
  result?: { id?: string; bundles?: (number | null)[]; files?: string[]; commands?: string[] };
}

interface ByRun<T> { revision: number; runs: (T | null)[][] }
type Past = Pick<Run, "traffic" | "routes" | "routesUntil" | "routesLeftOut"> & { warnings: string[] };
interface Journey { heading: string; steps: [number, string][] }
interface Series { times: number[]; values: (number | null)[] }

interface NodeDetails {
  waiting: number;
  by_priority: number[];
  stored_bytes: number;
  storage_bytes: number | null;
  routes: Record<string, string> | null;
}

/** Keys with their values as a form shows them. */
type Entry = Record<string, string | undefined>;
interface Contact { from: string; to: string; start: string; end: string; rate: string; owlt: string }

interface Draft extends Pick<Scene, "links" | "flows"> {
  nodes: (Scene["nodes"][number] & { name: string | null })[];
  name: string;
  saved: boolean;
  error: Failure | null;
  /** Each has as its place the key that it is about, or another file. */
  mistakes: Failure[];
  isBlank: boolean;
  duration: number | null;
  /** `null` if there are too many to edit. */
  contacts: Contact[] | null;
  keys: Entry;
  tables: Record<string, Entry[] | undefined>;
  text: string;
  notes: string[];
}

interface Schema {
  type?: string | string[];
  description?: string;
  enum?: string[];
  anyOf?: Schema[];
  items?: Schema;
  required?: string[];
  properties?: Record<string, Schema>;
}
