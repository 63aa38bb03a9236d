// Minimizes Rosenbrock's function on a Volery server.
//
//   npm ci && npm run build && npm start [SESSION]

import { join } from "node:path";
import { credentials, loadPackageDefinition } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import type { ProtoGrpcType } from "./gen/service";
import type { OptimizeResponse__Output } from "./gen/volery/v1/OptimizeResponse";

const NVARS = 4;

function rosenbrock(x: number[]): number {
  let sum = 0;
  for (let i = 1; i < x.length; i++) {
    const a = x[i] - x[i - 1] * x[i - 1];
    const b = 1 - x[i - 1];
    sum += 100 * a * a + b * b;
  }
  return sum;
}

const definition = loadSync("volery/v1/service.proto", {
  includeDirs: [join(__dirname, "../../../../proto")],
  longs: String,
  defaults: true,
  oneofs: true,
});
const { volery } = loadPackageDefinition(definition) as unknown as ProtoGrpcType;
const server = process.env.VOLERY_SERVER ?? "127.0.0.1:50051";
const stream = new volery.v1.VoleryService(server, credentials.createInsecure()).optimize();

stream.write({
  start: {
    sessionId: process.argv[2],
    problem: { nvars: NVARS, lb: [-5], ub: [5] },
    options: { seed: 1 },
  },
});
stream.on("data", ({ batch, result }: OptimizeResponse__Output) => {
  if (batch) {
    const values = batch.ids.map((_, i) =>
      rosenbrock(batch.points.slice(i * NVARS, (i + 1) * NVARS)),
    );
    stream.write({ results: { ids: batch.ids, values } });
  }
  if (result) {
    console.log("x = %j\nfval = %d\nfunccount = %s", result.x, result.fval, result.funccount);
    stream.end();
  }
});
stream.on("error", (error) => {
  console.error(error.message);
  process.exitCode = 1;
});
