# A gRPC server. Every call is a POST to /SERVICE/METHOD.
version: 1
dialect: http
scope: ""
routes:
  /grpc.health.v1.Health/Check: checks
  /grpc.health.v1.Health/List: listings
  /grpc.reflection.v1.ServerReflection/ServerReflectionInfo: reflection
custom:
  checks: {roles: [support], methods: [POST]}
  listings: {roles: [operator], methods: [POST]}
  reflection: {roles: [support], methods: [POST]}
