package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/fetch"
	"github.com/squidgate/squidgate/internal/settings"
)

func healthCommand() *cobra.Command {
	var live bool
	var api string
	var timeout time.Duration
	command := &cobra.Command{
		Use:     "health",
		Short:   "Ask the running gate whether it is ready",
		Long:    "Ask the gate at SQUIDGATE_OPS_ADDR whether it is ready, for images with no shell. Exits 1 if it is not, or does not answer.",
		Example: "  squidgate health\n  squidgate health --live\n  squidgate health --api orders",
		Args:    arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error {
			s, _ := settings.Parse(environment()) // only the address matters here
			path := "/readyz"
			if live {
				path = "/healthz"
			} else if command.Flags().Changed("api") {
				path += "?api=" + url.QueryEscape(api)
			}
			ok, text := probe(s.OpsAddr, path, timeout)
			fmt.Fprint(command.OutOrStdout(), text)
			if !ok {
				return errNo
			}
			return nil
		},
	}
	command.Flags().BoolVar(&live, "live", false, "ask only whether the process is alive")
	command.Flags().StringVar(&api, "api", "", "ask whether the API with this `name` can serve; the gate is ready once any can")
	command.MarkFlagsMutuallyExclusive("live", "api")
	command.Flags().DurationVar(&timeout, "timeout", 2*time.Second, "how long to wait for the answer")
	return command
}

func probe(address, path string, timeout time.Duration) (ok bool, text string) {
	network, address := settings.SplitAddress(address)
	client := fetch.New(fetch.Options{Timeout: timeout, Transport: &http.Transport{
		// Dialing a wildcard address, such as :9002, reaches this machine.
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, address)
		},
	}})
	response, err := client.Get(context.Background(), "http://localhost"+path, nil)
	if err != nil {
		return false, fmt.Sprintf("no answer from %s: %v\n", address, err)
	}
	return response.Status == http.StatusOK, string(response.Body)
}
