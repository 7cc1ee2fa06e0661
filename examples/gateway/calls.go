//go:build unix

package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	"github.com/squidgate/squidgate/internal/cli/input"
	"github.com/squidgate/squidgate/internal/dev"
)

// roles are those of the one caller, whose tokens differ only in their audience.
var roles = []string{"rest", "support", "x_a46gh_squidx.rest", "infra_data_access"}

const exportPath = "/api/x_a46gh_squidx/v1/data/"

var calls = []struct{ api, audience, call, body, want string }{
	{"exports", "exports", "GET " + exportPath + "cmdb_ci_server", "", "200"},
	{"exports", "exports", "GET " + exportPath + "alm_asset", "", "403"},
	{"exports", "status", "GET " + exportPath + "cmdb_ci_server", "", "401"},

	{"inventory", "inventory", "POST /rest/v1/servers", `{"id":90,"name":"new-1","env":"lab"}`, "201"},
	{"inventory", "inventory", "POST /rest/v1/servers", `{"id":91,"tenant":"globex"}`, "403"},
	{"inventory", "inventory", "POST /rest/v1/servers", `{"id":92}`, "400"},
	{"inventory", "inventory", "GET /rest/v1/servers?id=gte.4", "", "200"},
	{"inventory", "shop", "GET /rest/v1/servers", "", "401"},

	{"shop", "shop", "GET /orders/7", "", "200"},
	{"shop", "shop", "POST /orders/7/refund", "", "403"},
	{"shop", "shop", "GET /users/ann/profile", "", "200"},
	{"shop", "shop", "GET /users/bo/profile", "", "403"},
	{"shop", "inventory", "GET /orders/7", "", "401"},

	{"status", "status", "gRPC Health/Check", "", "OK"},
	{"status", "status", "gRPC Health/List", "", "PermissionDenied"},
	{"status", "status", "gRPC Health/Watch", "", "Unimplemented"},
	{"status", "status", "gRPC ServerReflection", "", "OK"},
	{"status", "exports", "gRPC Health/Check", "", "Unauthenticated"},
}

// showCalls makes the calls, and fails if one does not end as expected.
func showCalls(ctx context.Context, stack *dev.Stack) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	conn, err := grpc.NewClient(strings.TrimPrefix(stack.URL, "http://"), grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer conn.Close()

	fmt.Printf("\nCalls through one Envoy at %s, by ann of the tenant acme:\n\n", stack.URL)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "API\tTOKEN FOR\tCALL\tSTATUS\tANSWER")
	surprises := 0
	for _, c := range calls {
		token, err := stack.Issuer.Token("ann", roles, input.Claims{"aud": input.JSONString(c.audience), "tenant": input.JSONString("acme")})
		if err != nil {
			return err
		}

		var outcome, answer string
		if method, target, _ := strings.Cut(c.call, " "); method == "gRPC" {
			answer, err = callGRPC(metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token), conn, target)
			outcome, answer = status.Code(err).String(), cmp.Or(status.Convert(err).Message(), answer)
		} else if outcome, answer, err = callHTTP(ctx, method, stack.URL+target, token, c.body); err != nil {
			return err
		}
		if outcome != c.want {
			surprises++
			outcome += " (EXPECTED " + c.want + ")"
		}
		fmt.Fprintf(table, "%s\t%s\t%s %s\t%s\t%.70s\n", c.api, c.audience, c.call, c.body, outcome, strings.Join(strings.Fields(answer), " "))
	}
	fmt.Fprintln(table)
	if err := table.Flush(); err != nil || surprises == 0 {
		return err
	}
	return fmt.Errorf("%d of %d calls did not end as expected", surprises, len(calls))
}

// callHTTP gives the status, and the gate's reason or else the API's answer.
func callHTTP(ctx context.Context, method, url, token, body string) (outcome, answer string, err error) {
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return "", "", err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return strconv.Itoa(response.StatusCode), cmp.Or(response.Header.Get("X-Squidgate-Reason"), string(text)), err
}

func callGRPC(ctx context.Context, conn *grpc.ClientConn, method string) (string, error) {
	client := healthv1.NewHealthClient(conn)
	switch method {
	case "Health/Check":
		answer, err := client.Check(ctx, &healthv1.HealthCheckRequest{})
		return answer.GetStatus().String(), err
	case "Health/List":
		_, err := client.List(ctx, &healthv1.HealthListRequest{})
		return "", err
	case "Health/Watch":
		stream, err := client.Watch(ctx, &healthv1.HealthCheckRequest{})
		if err == nil {
			_, err = stream.Recv()
		}
		return "", err
	}

	// Each answer is awaited while the stream is still open, so a buffer on the way would stall it.
	stream, err := reflectionv1.NewServerReflectionClient(conn).ServerReflectionInfo(ctx)
	for turn := 0; turn < 3 && err == nil; turn++ {
		// Where a Send fails, Recv says why.
		_ = stream.Send(&reflectionv1.ServerReflectionRequest{MessageRequest: &reflectionv1.ServerReflectionRequest_ListServices{}})
		_, err = stream.Recv()
	}
	if err != nil {
		return "", err
	}
	return "three questions and answers, in turn, on one stream", stream.CloseSend()
}
