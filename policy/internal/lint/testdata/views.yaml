dialect: postgrest
roles:
  lead: {contains: [staff]}
custom:
  one_item:
    roles: [support]
    columns: [id]
    rows: {tenant: {claim: tenant}}
    byRole:
      - {roles: [support], columns: "*", rows: {}, methods: [GET, PATCH]} # warns: nobody gets the narrow view of "one_item": byRole replaces its columns and rows
  two_items:
    roles: [support, infra]
    rows: {tenant: {claim: tenant}}
    byRole:
      - {roles: [support], rows: {env: prod}} # warns: replaces its rows
      - {roles: [infra], rows: {}}
  contained:
    roles: [lead]
    rows: {tenant: {claim: tenant}}
    byRole: [{roles: [staff], rows: {}}] # warns: nobody gets
  everyone:
    rows: {tenant: {claim: tenant}}
    byRole:
      - {roles: [rest], rows: {}} # warns: nobody gets
      - {roles: [support], rows: {env: prod}} # warns: never applies
  by_default:
    columns: [id]
    byRole: [{roles: [defaultAccess], columns: [id, secret]}] # warns: replaces its columns
  function:
    roles: [support]
    arguments: {who: {claim: sub}}
    byRole: [{roles: [support], arguments: {who: "*"}}] # warns: replaces its arguments
  writer:
    roles: [support]
    methods: [PATCH]
    writes: {PATCH: {columns: [title]}}
    byRole: [{roles: [support], writes: {}}] # warns: replaces its writes
  one_role_is_left:
    roles: [support, infra]
    rows: {tenant: {claim: tenant}}
    byRole: [{roles: [infra], rows: {}}]
  narrower:
    roles: [support]
    rows: {tenant: {claim: tenant}}
    byRole: [{roles: [support], rows: {tenant: {claim: tenant}, env: prod}}]
  closed:
    roles: [NO_ROLE_YET]
    rows: {tenant: {claim: tenant}}
    byRole: [{roles: [support], rows: {}}]
  related:
    roles: [hr]
    columns: [id]
    byRole: [{roles: [hr], columns: "*"}]
  between: {roles: [hr], relations: {related: related}}
  start: {roles: [support], relations: {between: between}}
  shadowed:
    byRole:
      - {roles: [staff, s], columns: [c]}
      - {roles: [s], columns: [d]} # warns: never applies
      - {roles: [lead], columns: [e]} # warns: never applies
---
custom:
  servers:
    roles: [support]
    viewFilter: a=1
    byRole: [{roles: [support], viewFilter: ""}] # warns: replaces its viewFilter
---
dialect: postgrest
paths: ["/rest/v1/{configuration}"]
publicPaths:
  - /rest/** # warns: opens every function
  - /rest/v1/rpc/**
  - /docs/**
---
dialect: postgrest
publicPaths: ["/**"] # warns: opens every function
---
dialect: http
routes:
  /users/{user}: users
publicPaths: [/users/me] # warns: its view stops applying
custom:
  users:
    roles: [member]
    segments: {user: {claim: sub}}
    byRole: [{roles: [member], segments: {}}] # warns: replaces its segments
---
dialect: postgrest
custom:
  b: {}
  fine: {relations: {b: b, a: fine}, relationsRestricted: true, allowedRelations: [a, a.b]}
  absent: {relations: {b: b}, relationsRestricted: true, allowedRelations: [c]} # warns: has no relation "c"
  no_prefix: {relations: {a: fine}, relationsRestricted: true, allowedRelations: [a.b]} # warns: no effect without "a"
  unrestricted: {relations: {b: b}, allowedRelations: [b]} # warns: no effect without relationsRestricted
  in_item: {relations: {b: b}, byRole: [{roles: [r], allowedRelations: [b]}]} # warns: no effect without relationsRestricted
  for_item: {relations: {b: b}, allowedRelations: [b], byRole: [{roles: [r], relationsRestricted: true}]}
---
dialect: postgrest
publicPaths:
  - /whole # warns: opens the configuration "whole" to callers with no token: anyone gets every column and row, of every related table
  - /$batch # warns: opens every table
  - /narrow # warns: its view stops applying
  - /status
  - /docs/*.css # warns: not as a pattern
  - /docs/**
predefined:
  columns: {columns: [c]}
  restricted: {relationsRestricted: true}
  writes: {methods: [PATCH], writes: {PATCH: {columns: [c]}}}
roles: {admin: {contains: [read, team]}} # warns: contains a role that gives data access
accounts:
  idle: {peer: x} # warns: has no roles
  starred: {peer: x/*/y, roles: [r]} # warns: matches only a real *
custom:
  whole: {roles: [team]}
  narrow: {rows: {c: 1}}
  columns: {} # warns: drops the columns or rows
  restricted: {} # warns: drops the relation restriction
  writes: {methods: [PATCH]} # warns: drops the writes
  open: {roles: []} # warns: is open to anyone with rest
  rest: {roles: [rest]} # warns: is open to anyone with rest
  console: {roles: [read], references: [nothing]} # warns: to the console role "read" # warns: references "nothing"
---
paths: ["/{configuration}/**"]
publicPaths: [/docs/**] # warns: covers nothing
---
dialect: jsonapi
custom:
  listed: {columns: [id], rows: {site: "Paris, FR"}} # warns: gets view_unenforceable
  whole: {relations: {listed: listed}} # warns: may list the ids
---
dialect: postgrest
custom:
  tenants: {roles: [a], rows: {tenant: {claim: tenant}}, byRole: [{roles: [a], rows: {}}]} # warns: nobody gets the narrow view
  closed: {roles: [z], relations: {tenants: tenants}, relationsRestricted: true}
---
dialect: http
routes: {/orders/**: orders}
custom:
  orders: {roles: [clerk]}
  refunds: {roles: [finance]} # warns: no route leads to "refunds"
