# Run with: squidgate test --policy examples/jsonapi/policy.yaml examples/jsonapi/policy-tests.yaml
version: 1
tests:
  - name: support gets its own tenant's servers, without secrets
    roles: [support]
    claims: {tenant: acme}
    request: /servers
    status: 200
    forward: /servers?filter%5Btenant%5D=acme&fields%5BIp%5D=id&fields%5BServer%5D=env,name,size&fields%5BUser%5D=id

  - name: the view of users holds for included users
    roles: [support]
    claims: {tenant: acme}
    request: /servers?include=owner
    status: 200
    forward: /servers?filter%5Btenant%5D=acme&include=owner&fields%5BIp%5D=id&fields%5BServer%5D=env,name,owner,size&fields%5BUser%5D=name

  - name: a hidden column cannot be sorted by, even through a relation
    roles: [support]
    claims: {tenant: acme}
    request: /servers?sort=owner.secret
    reason: column_not_allowed

  - name: the caller's filter cannot replace the view's
    roles: [support]
    claims: {tenant: acme}
    request: /servers?filter[tenant]=globex
    reason: column_not_allowed

  - name: a relation that the policy does not name is refused
    roles: [support]
    claims: {tenant: acme}
    request: /servers?include=owner.team
    reason: relation_not_allowed

  - name: included rows are never filtered, so support cannot include addresses
    roles: [support]
    claims: {tenant: acme}
    request: /servers?include=ips
    reason: view_unenforceable

  - name: a server might ignore the filter on one item
    roles: [support]
    claims: {tenant: acme}
    request: /servers/3
    reason: view_unenforceable

  - name: the collection gives one item safely
    roles: [support]
    claims: {tenant: acme}
    request: /servers?filter[id]=3
    status: 200

  - name: infra sees every address, and so may include them
    roles: [infra]
    request: /servers/3?include=ips
    status: 200
    forward: /servers/3?include=ips&fields%5BIp%5D=name&fields%5BUser%5D=id

  - name: infra edits any server
    roles: [infra]
    request: PATCH /servers/3
    status: 200
