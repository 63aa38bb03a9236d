package example;

import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.StatusException;
import java.util.List;
import volery.v1.Batch;
import volery.v1.OptimizeRequest;
import volery.v1.OptimizeResponse;
import volery.v1.Options;
import volery.v1.Problem;
import volery.v1.Result;
import volery.v1.Results;
import volery.v1.Start;
import volery.v1.VoleryServiceGrpc;

/**
 * Minimizes Rosenbrock's function on a Volery server.
 *
 * <pre>mvn compile &amp;&amp; java -cp 'target/classes:target/dependency/*' example.Main</pre>
 */
public final class Main {
  private static final int NVARS = 4;

  private static double rosenbrock(List<Double> x) {
    double sum = 0;
    for (int i = 1; i < x.size(); i++) {
      double a = x.get(i) - x.get(i - 1) * x.get(i - 1);
      double b = 1 - x.get(i - 1);
      sum += 100 * a * a + b * b;
    }
    return sum;
  }

  private static Results evaluate(Batch batch) {
    Results.Builder results = Results.newBuilder().addAllIds(batch.getIdsList());
    for (int row = 0; row < batch.getPointsCount(); row += NVARS) {
      results.addValues(rosenbrock(batch.getPointsList().subList(row, row + NVARS)));
    }
    return results.build();
  }

  private static Result optimize(ManagedChannel channel, String session)
      throws StatusException, InterruptedException {
    var stream = VoleryServiceGrpc.newBlockingV2Stub(channel).optimize();
    Start.Builder start =
        Start.newBuilder()
            .setSessionId(session)
            .setProblem(Problem.newBuilder().setNvars(NVARS).addLb(-5).addUb(5))
            .setOptions(Options.newBuilder().setSeed(1));
    stream.write(OptimizeRequest.newBuilder().setStart(start).build());
    while (true) {
      OptimizeResponse response = stream.read();
      if (response.hasResult()) {
        return response.getResult();
      }
      if (response.hasBatch()) {
        Results results = evaluate(response.getBatch());
        stream.write(OptimizeRequest.newBuilder().setResults(results).build());
      }
    }
  }

  /** Takes an optional session id. */
  public static void main(String[] args) throws StatusException, InterruptedException {
    String server = System.getenv().getOrDefault("VOLERY_SERVER", "127.0.0.1:50051");
    ManagedChannel channel =
        Grpc.newChannelBuilder(server, InsecureChannelCredentials.create()).build();
    try {
      Result result = optimize(channel, args.length > 0 ? args[0] : "");
      System.out.printf(
          "x = %s%nfval = %s%nfunccount = %d%n",
          result.getXList(), result.getFval(), result.getFunccount());
    } finally {
      channel.shutdownNow();
    }
  }
}
