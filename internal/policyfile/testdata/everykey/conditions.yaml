version: 1
dialect: postgrest
routes:
  /Order Items: order_items
  /t/{tenant}/plans: plans
accounts:
  visitors: {anonymous: true, roles: [x_a46gh_squidx.rest]}
  partner:
    key: sha256:9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08
    expires: "2099-01-01"
    roles: [member]
  contractor: {peer: spiffe://example/c, expires: "2099-01-01T18:30:00+02:00", roles: [member]}
lookups:
  my_orgs: {from: members, column: org_id, rows: {user_id: {claim: sub}}}
  my_projects: {from: projects, column: id, rows: {org_id: {lookup: my_orgs}}}
custom:
  order_items: {noCountColumn: true}
  plans:
    segments: {anyOf: [{tenant: {claim: tenant}}, {tenant: [demo, trial]}]}
    byRole:
      - {roles: [support], segments: {}}
  servers:
    roles: [member]
    methods: [GET, POST, PATCH, DELETE]
    rows:
      org_id: {lookup: my_orgs}
      day: {value: ["2026-01-31", "2026-02-01"], type: date}
      kind: {value: like.added, type: string}
      rank: {not: 95, gte: 90, lt: {claim: level, type: number}}
      size: {gt: 1.5, lte: {value: "2026-01-31T10:00:00Z", type: datetime}}
      tags: {overlaps: {claim: groups}}
      anyOf:
        - {author: {not: {claim: sub, issuer: "https://login.example.com"}}}
        - {shared: true, gone: {not: null}, anyOf: [{status: {not: [draft, "a, b"]}}, {status: null}]}
        - {anyOf: [{tags: {overlaps: {lookup: my_projects}}}]}
        - {anyOf: [a, b], not: 1, gt: {claim: c}, tags: {overlaps: [red, blue]}}
    writes:
      POST: {columns: "*", rows: {author: {claim: sub}}}
      PATCH: {columns: [title]}
      DELETE: {}
    relations: {items: {to: order_items, many: true}}
    byRole:
      - {roles: [infra], writes: {}}
      - {roles: [guest], methods: [PATCH], writes: {PATCH: {rows: {a: {gt: 1}}}}}
  ping: {arguments: {}}
  search:
    arguments:
      words: "*"
      who: {claim: sub, issuer: "https://login.example.com", type: guid}
      most: 10
      pattern: {value: "*"}
      since: {value: "2026-01-31", type: date}
    byRole:
      - {roles: [guest], arguments: {}}
