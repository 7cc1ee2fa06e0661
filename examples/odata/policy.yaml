# Views of an OData service with the entity sets Servers, Users and Ips.
version: 1
dialect: odata
scope: ""   # the role for API access is then plain "rest"

roles:
  support: {contains: [rest]}
  infra: {contains: [rest]}
  hr: {contains: [rest]}

custom:
  Servers:
    description: Support sees its own tenant's servers. Infra sees and edits everything.
    roles: [support, infra]
    columns: [ID, Name, Env, Size]
    rows: {Tenant: {claim: tenant}}
    relations: {Owner: Users, Ips: {to: Ips, many: true}}
    byRole:
      - roles: [infra]
        columns: "*"
        rows: {}
        methods: [GET, POST, PATCH, DELETE]

  Users:
    description: Only HR may list people. Others meet them as the owners of servers.
    roles: [hr]
    columns: [ID, Name]

  Ips:
    description: Support sees the addresses that are in use.
    roles: [support, infra]
    columns: [ID, Name, ServerID]
    rows: {Tenant: {claim: tenant}, Live: true}
    relations: {Server: Servers}
    byRole:
      - roles: [infra]
        rows: {}
