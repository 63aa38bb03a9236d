// What server/http/dashboard_data.cc sends.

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
  real?: { lower?: Real; upper?: Real; log: boolean };
  integer?: { lower: number; upper: number };
  categorical?: { choices: (string | number | boolean)[] };
  binary?: object;
}

export interface Session extends Pick<Brief, "id" | "state" | "worker_count"> {
  problem: { lb: Real[]; ub: Real[]; variables: Variable[]; constrained: boolean };
  options?: Record<string, unknown>;
  optim_values?: {
    iteration: number;
    funccount: number;
    bestfval: Real;
    violation: Real;
    stage: string;
    elapsed: number;
  };
  result?: {
    fval: Real;
    exitflag: number;
    iterations: number;
    funccount: number;
    message: string;
    violation: Real;
    hybrid?: { exitflag: number; message: string };
  };
  error: string;
  notices: string[];
  workers: { name: string; held_count: number; evaluation_count: number }[];
  failure_count: number;
  recent_failures: { id: number; reason: string }[];
  names: string[];
  best: string[];
  seed: string;
}

export interface Progress {
  iteration: number[];
  funccount: number[];
  bestfval: Real[];
  meanfval: Real[];
}

export interface Swarm {
  iteration: number;
  x: Real[];
  y: Real[];
  fval: Real[];
}
