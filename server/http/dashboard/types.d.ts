// What server/http/dashboard_data.cc and evaluation_data.cc send.

/** Number() reads all of these. */
export type Real = number | "NaN" | "Infinity" | "-Infinity";

export interface Brief {
  id: string;
  state: "running" | "paused" | "finished" | "failed";
  worker_count: number;
  funccount: number;
  fval?: Real;
}

export interface SessionPage {
  sessions: Brief[];
  more: boolean;
}

export interface Variable {
  name: string;
  lower: Real;
  upper: Real;
  log: boolean;
  whole: boolean;
  choices: string[];
}

export interface Objective {
  name: string;
  maximize: boolean;
}

/** Names with their values as exact text. */
export type Pairs = [string, string][];

export interface Session extends Pick<Brief, "id" | "state" | "worker_count"> {
  problem: { constrained: boolean };
  options?: Record<string, unknown>;
  optim_values?: {
    iteration: number;
    funccount: number;
    bestfval: Real;
    violation: Real;
    stage: string;
    elapsed: number;
    front_size?: number;
    hypervolume?: Real;
  };
  result?: {
    fval: Real;
    exitflag: number;
    iterations: number;
    funccount: number;
    message: string;
    violation: Real;
    standard_error?: Real;
    hybrid?: { exitflag: number; message: string };
  };
  error: string;
  notices: string[];
  workers: { name: string; held_count: number; evaluation_count: number }[];
  failure_count: number;
  recent_failures: { id: number; reason: string }[];
  stopped_count?: number;
  known_count?: number;
  attribute_names?: string[];
  create_time: string;
  update_time: string;
  variables: Variable[];
  objectives: Objective[];
  best: Pairs;
  best_x: Real[];
  optima: { fval: Real; point: Pairs }[];
  seed: string;
}

export interface Progress {
  iteration: number[];
  funccount: number[];
  bestfval: Real[];
  meanfval: Real[];
  elapsed: number[];
  maximize: boolean;
  hypervolume?: Real[];
}

export interface Swarm {
  iteration: number;
  x: Real[];
  y: Real[];
  fval: Real[];
}

/** An evaluation. `x` is NaN where a variable is inactive. */
export interface Row<N = number> {
  id: number;
  state: "complete" | "infeasible" | "stopped" | "failed" | "running";
  x: N[];
  values: N[];
  known?: true;
  front?: true;
  worker?: string;
  start?: number;
  duration?: number;
  curve?: [number, N][];
}

export interface Sample {
  version: string;
  now: number;
  count: number;
  sampled: boolean;
  loading: boolean;
  rows?: Row<Real>[];
}

export interface TablePage {
  searched: number;
  matched: number;
  page: number;
  rows: (Row<Real> & { attributes: Pairs })[];
}

export interface Evaluation extends Row<Real> {
  point: Pairs;
  constraints: Real[];
  equalities: Real[];
  failure: string;
  curve: [number, Real][];
  attributes: Pairs;
}

export interface Analysis {
  importances: number[];
  warning: string;
  hints: string[];
  /** Whether one of the hints is that more budget may pay. */
  improving?: boolean;
}

/** What the charts of evaluations draw. The page makes it from the above. */
export interface Scene {
  session: Session;
  sample: Sample;
  rows: Row[];
  /** Those that the rows have values for. */
  variables: Variable[];
  /** The index of the chosen objective. */
  objective: number;
  scale: string;
  /** The class that each row is drawn with. */
  looks: Map<Row, string>;
  /** The indices of `variables`, by falling importance where that is known. */
  order: number[];
}
