version: 1

custom:
  # Naming defaultAccess keeps the monitoring account in when accounting is added.
  alm_asset:
    description: Assets, for accounting
    roles: [accounting_data_access, x_a46gh_squidx.defaultAccess]
    references: [core_company, cmn_location]
  alm_consumable:
    description: Consumables, for accounting
    roles: [accounting_data_access, x_a46gh_squidx.defaultAccess]

  # Two teams share one table, and each has one to itself.
  cmdb_ci:
    description: Configuration items, for both teams and monitoring
    roles: [app_data_access, infra_data_access, x_a46gh_squidx.defaultAccess]
  cmdb_ci_appl:
    description: Applications, for the application team and monitoring
    roles: [app_data_access, x_a46gh_squidx.defaultAccess]
  cmdb_ci_server:
    description: Servers in operation, for the infrastructure team and monitoring
    roles: [infra_data_access, x_a46gh_squidx.defaultAccess]
    relationsRestricted: true
    allowedRelations: [ci_to_ip_address, ci_to_network_adapter]
    references: [core_company]
    view: cmdb_ci_server_view
    viewFilter: base_operational_status=1
