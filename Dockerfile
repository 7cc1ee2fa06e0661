# Go cross-compiles, so the build runs on the builder's own platform.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
ARG VERSION=devel
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o bin/ ./cmd/squidgate ./examples/demo

# The sample issuer and backend. The issuer gives a token to whoever asks, so
# it stays out of the gate's image.
FROM scratch AS demo
COPY --from=build /src/bin/demo /demo
USER 65532:65532
ENTRYPOINT ["/demo"]

# Last, so that it is what a plain "docker build" makes.
FROM scratch AS squidgate
# The authorities are for fetching an issuer's keys over https.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/ca-certificates.crt
COPY --from=build /src/bin/squidgate /squidgate
# A number, because Kubernetes cannot check runAsNonRoot against a name.
USER 65532:65532
# The binary's default is loopback, which nothing outside a container reaches.
ENV SQUIDGATE_GRPC_ADDR=:9001 \
    SQUIDGATE_OPS_ADDR=:9002 \
    SQUIDGATE_POLICY=/etc/squidgate/policy
EXPOSE 9001 9002
HEALTHCHECK --interval=5s --timeout=3s --start-period=15s CMD ["/squidgate", "health"]
ENTRYPOINT ["/squidgate"]
CMD ["serve"]
