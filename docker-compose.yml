# The example policy behind Envoy on 127.0.0.1:10000, with tokens from
# 127.0.0.1:8081. For trying things out: the issuer gives a token to whoever asks.
name: squidgate

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  envoy:
    <<: *confined
    image: envoyproxy/envoy:distroless-v1.40.0
    command: [--config-path, /etc/envoy/envoy.yaml, --disable-hot-restart, --log-level, warn]
    volumes: ["./envoy/compose:/etc/envoy:ro"]
    ports: ["127.0.0.1:10000:10000"]
    depends_on:
      squidgate: {condition: service_healthy}
      backend: {condition: service_started}

  squidgate:
    <<: *confined
    build: {context: ., target: squidgate}
    environment:
      SQUIDGATE_JWT_ISSUER: http://issuer:8081
      SQUIDGATE_JWT_AUDIENCE: squidgate
      SQUIDGATE_JWKS_ALLOW_HTTP: "true"
      SQUIDGATE_DECISION_LOG: all
      # There is no other replica for Envoy to move to.
      SQUIDGATE_DRAIN_DELAY: 0s
      SQUIDGATE_SHUTDOWN_TIMEOUT: 5s
    # The directory, since a mounted file goes stale when an editor replaces it.
    volumes: ["./examples/policy:/etc/squidgate/policy:ro"]
    ports: ["127.0.0.1:9002:9002"]
    depends_on: [issuer]

  issuer:
    <<: *confined
    build: {context: ., target: demo}
    command: [issuer, -listen, ":8081", -url, "http://issuer:8081"]
    ports: ["127.0.0.1:8081:8081"]

  # No published port: the only way in is through the gate.
  backend:
    <<: *confined
    build: {context: ., target: demo}
    command: [backend, -listen, ":8080"]
