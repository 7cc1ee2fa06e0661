package extauthz_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"net/http/httptest"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/squidgate/squidgate/extauthz"
	"github.com/squidgate/squidgate/extauthz/issuertest"
	"github.com/squidgate/squidgate/policy/store"
)

// The service goes on a gRPC server of your own, beside your other services.
func Example() {
	// A throwaway identity provider stands in for yours.
	issuer := issuertest.New("https://login.example.com", "ES256")
	keys := httptest.NewServer(issuer)
	defer keys.Close()

	policies := must(store.Open(store.Options{Path: "../examples/policy"}))
	defer policies.Close()
	verifier := must(extauthz.NewVerifier(extauthz.VerifierOptions{
		Issuers:   []extauthz.Issuer{{Name: issuer.Name(), Audiences: []string{issuertest.Audience}, KeySet: keys.URL + "/keys"}},
		CacheSize: 10_000,
	}))
	defer verifier.Close()
	service := must(extauthz.New(policies, extauthz.Options{Identity: extauthz.BearerToken(verifier, "authorization")}))

	server := grpc.NewServer()
	authv3.RegisterAuthorizationServer(server, service)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()

	// This is Envoy's part.
	conn := must(grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()
	token := issuer.Token("accounting", "x_a46gh_squidx.rest", "accounting_data_access")
	for _, name := range []string{"alm_asset", "cmdb_ci_server"} {
		response := must(authv3.NewAuthorizationClient(conn).Check(context.Background(), &authv3.CheckRequest{
			Attributes: &authv3.AttributeContext{Request: &authv3.AttributeContext_Request{Http: &authv3.AttributeContext_HttpRequest{
				Method:  "GET",
				Path:    "/api/x_a46gh_squidx/v1/data/" + name,
				Headers: map[string]string{"authorization": "Bearer " + token},
			}}},
		}))
		fmt.Println(name, response.GetDynamicMetadata().GetFields()["reason"].GetStringValue())
	}
	// Output:
	// alm_asset allowed
	// cmdb_ci_server configuration_role_missing
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
