// Minimizes Rosenbrock's function on a Volery server.
//
//	go generate && go run . [SESSION]
package main

//go:generate sh generate.sh

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"

	pb "example/gen/volery/v1"
)

const nvars = 4

func rosenbrock(x []float64) (sum float64) {
	for i := 1; i < len(x); i++ {
		// The conversions forbid fused multiply-adds, which round differently.
		a, b := x[i]-float64(x[i-1]*x[i-1]), 1-x[i-1]
		sum += float64(100*a*a) + float64(b*b)
	}
	return sum
}

func optimize(client pb.VoleryServiceClient, session string) (*pb.Result, error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	stream, err := client.Optimize(ctx)
	if err != nil {
		return nil, err
	}
	err = stream.Send(&pb.OptimizeRequest{Kind: &pb.OptimizeRequest_Start{Start: &pb.Start{
		SessionId: session,
		Problem:   &pb.Problem{Nvars: nvars, Lb: []float64{-5}, Ub: []float64{5}},
		Options:   &pb.Options{Seed: proto.Uint64(1)},
	}}})
	// Send gives io.EOF once the stream has ended; Recv then says why.
	for err == nil || err == io.EOF {
		var response *pb.OptimizeResponse
		if response, err = stream.Recv(); err != nil || response.Result != nil {
			return response.GetResult(), err
		}
		if batch := response.Batch; batch != nil {
			results := &pb.Results{Ids: batch.Ids}
			for i := range batch.Ids {
				results.Values = append(results.Values, rosenbrock(batch.Points[i*nvars:][:nvars]))
			}
			err = stream.Send(&pb.OptimizeRequest{Kind: &pb.OptimizeRequest_Results{Results: results}})
		}
	}
	return nil, err
}

func main() {
	flag.Parse()
	server := os.Getenv("VOLERY_SERVER")
	if server == "" {
		server = "127.0.0.1:50051"
	}
	conn, err := grpc.NewClient(server, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	result, err := optimize(pb.NewVoleryServiceClient(conn), flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %v\nfval = %v\nfunccount = %v\n", result.X, result.Fval, result.Funccount)
}
