# PostgREST, on the tables of ../postgrest/schema.sql.
version: 1
dialect: postgrest
scope: ""
schema: api
paths: ["/rest/v1/{configuration}"]
custom:
  servers:
    roles: [support]
    columns: [id, name, env]
    rows: {tenant: {claim: tenant}}
    methods: [GET, POST]
