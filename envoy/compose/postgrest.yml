# PostgREST behind Envoy on 127.0.0.1:10000, with checked writes, and with tokens from
# 127.0.0.1:8081/token/support. For trying things out: the issuer gives a token to whoever asks.
#
#   docker compose -f envoy/compose/postgrest.yml up --build
name: squidgate-postgrest

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# The gate, PostgREST and the database share Envoy's loopback, so nothing else reaches them.
services:
  envoy:
    <<: *confined
    image: envoyproxy/envoy:distroless-v1.40.0
    command: [--config-path, /etc/envoy/envoy-postgrest.yaml, --disable-hot-restart, --log-level, warn]
    volumes: ["..:/etc/envoy:ro"]
    ports: ["127.0.0.1:10000:10000"]

  squidgate:
    <<: *confined
    build: {context: ../.., target: squidgate}
    network_mode: service:envoy
    environment:
      SQUIDGATE_GRPC_ADDR: 127.0.0.1:9001
      SQUIDGATE_POLICY: /etc/squidgate/policy/inventory.yaml
      SQUIDGATE_JWT_ISSUER: http://issuer:8081
      SQUIDGATE_JWT_AUDIENCE: squidgate
      SQUIDGATE_JWKS_ALLOW_HTTP: "true"
      SQUIDGATE_FORWARD_TOKEN: "false"
      SQUIDGATE_BACKEND_URL: http://127.0.0.1:8080
      SQUIDGATE_DECISION_LOG: all
      SQUIDGATE_DRAIN_DELAY: 0s
      SQUIDGATE_SHUTDOWN_TIMEOUT: 5s
    volumes: ["../../examples/gateway:/etc/squidgate/policy:ro"]
    depends_on: [issuer]

  issuer:
    <<: *confined
    build: {context: ../.., target: demo}
    command: [issuer, -listen, ":8081", -url, "http://issuer:8081"]
    ports: ["127.0.0.1:8081:8081"]

  postgrest:
    <<: *confined
    image: postgrest/postgrest:v12.0.2
    network_mode: service:envoy
    environment:
      PGRST_SERVER_HOST: 127.0.0.1
      PGRST_SERVER_PORT: "8080"
      PGRST_DB_URI: postgres://postgres@127.0.0.1/postgres
      PGRST_DB_SCHEMAS: api
      PGRST_DB_ANON_ROLE: postgres
    depends_on: [database]

  database:
    image: postgres:15
    network_mode: service:envoy
    command: [postgres, -c, listen_addresses=127.0.0.1]
    environment: {POSTGRES_HOST_AUTH_METHOD: trust}
    volumes: ["../../examples/postgrest/schema.sql:/docker-entrypoint-initdb.d/schema.sql:ro"]
