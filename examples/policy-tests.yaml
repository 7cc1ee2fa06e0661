# Tests of the policy in policy/. They stand beside it, because every YAML file
# inside a policy directory is read as policy.
#
#   squidgate test --policy examples/policy examples/policy-tests.yaml
version: 1

tests:
  - name: the status page needs no token
    anonymous: true
    request: /status
    reason: public_path
  - name: data needs a token
    anonymous: true
    request: /api/x_a46gh_squidx/v1/data/alm_asset
    status: 401
  - name: a data role is nothing without API access
    roles: [accounting_data_access]
    request: /api/x_a46gh_squidx/v1/data/alm_asset
    reason: api_role_missing
  - name: the console's administrator gets no data
    roles: [x_a46gh_squidx.rest, x_a46gh_squidx.admin]
    request: /api/x_a46gh_squidx/v1/data/sys_user_group
    reason: configuration_role_missing

  - name: monitoring reads a predefined configuration
    roles: &monitoring [x_a46gh_squidx.rest, x_a46gh_squidx.defaultAccess]
    request: /api/x_a46gh_squidx/v1/data/cmdb_ci_printer
    status: 200
  - name: monitoring keeps what accounting was added to
    roles: *monitoring
    request: /api/x_a46gh_squidx/v1/data/alm_consumable
    status: 200

  - name: accounting reads assets
    roles: &accounting [x_a46gh_squidx.rest, accounting_data_access]
    request: /api/x_a46gh_squidx/v1/data/alm_asset
    status: 200
  - name: accounting cannot ask for companies, though assets bring them
    roles: *accounting
    request: /api/x_a46gh_squidx/v1/data/core_company
    reason: configuration_role_missing
  - name: accounting cannot ask for locations
    roles: *accounting
    request: /api/x_a46gh_squidx/v1/data/cmn_location
    status: 403
  - name: accounting cannot read servers
    roles: *accounting
    request: /api/x_a46gh_squidx/v1/data/cmdb_ci_server
    status: 403

  - name: the lead reads the servers in operation, through containment
    roles: [x_a46gh_squidx.rest, infra_lead]
    request: /api/x_a46gh_squidx/v1/data/cmdb_ci_server?relations=ci_to_ip_address
    status: 200
    view: cmdb_ci_server_view
    viewFilter: base_operational_status=1
  - name: servers do not lead to their users
    roles: &infra [x_a46gh_squidx.rest, infra_data_access]
    request: /api/x_a46gh_squidx/v1/data/cmdb_ci_server?relations=ci_to_user
    reason: relation_not_allowed
  - name: a form cannot get round the list of relations
    roles: *infra
    request: POST /api/x_a46gh_squidx/v1/data/cmdb_ci_server
    contentType: application/x-www-form-urlencoded
    reason: form_body_refused
  - name: infrastructure cannot read applications
    roles: *infra
    request: /api/x_a46gh_squidx/v1/data/cmdb_ci_appl
    status: 403
  - name: the application team shares the CI table
    roles: [x_a46gh_squidx.rest, app_data_access]
    request: /api/x_a46gh_squidx/v1/data/cmdb_ci
    status: 200
