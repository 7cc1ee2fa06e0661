# Run with: squidgate test --policy examples/odata/policy.yaml examples/odata/policy-tests.yaml
version: 1
tests:
  - name: support gets its own tenant's servers, without secrets
    roles: [support]
    claims: {tenant: acme}
    request: /Servers
    status: 200
    forward: /Servers?$select=ID,Name,Env,Size&$filter=Tenant%20eq%20%27acme%27

  - name: the view of users holds inside $expand
    roles: [support]
    claims: {tenant: acme}
    request: /Servers?$select=Name&$expand=Owner
    status: 200
    forward: /Servers?$select=Name&$filter=Tenant%20eq%20%27acme%27&$expand=Owner($select=ID,Name)

  - name: any sees only the addresses that support may see
    roles: [support]
    claims: {tenant: acme}
    request: /Servers/$count?$filter=Ips/any()
    status: 200
    forward: /Servers/$count?$filter=Tenant%20eq%20%27acme%27%20and%20Ips/any(sg1:sg1/Tenant%20eq%20%27acme%27%20and%20sg1/Live%20eq%20true)

  - name: a hidden column cannot be sorted by, even through a relation
    roles: [support]
    claims: {tenant: acme}
    request: /Servers?$orderby=Owner/Secret
    reason: column_not_allowed

  - name: a relation that the policy does not name is refused
    roles: [support]
    claims: {tenant: acme}
    request: /Servers?$expand=Owner($expand=Team)
    reason: relation_not_allowed

  - name: a server might ignore the filter on one entity
    roles: [support]
    claims: {tenant: acme}
    request: /Servers(3)
    reason: view_unenforceable

  - name: a server might ignore the filter inside the $expand of one entity
    roles: [support]
    claims: {tenant: acme}
    request: /Ips?$expand=Server
    reason: view_unenforceable

  - name: a search would look through hidden columns
    roles: [support]
    claims: {tenant: acme}
    request: /Servers?$search=password
    reason: parameter_not_allowed

  - name: infra edits any server
    roles: [infra]
    request: PATCH /Servers(3)
    status: 200
