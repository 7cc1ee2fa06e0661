# What the API ships with. Each needs x_a46gh_squidx.defaultAccess, unless a
# custom configuration of the same name replaces it.
version: 1

predefined:
  alm_asset: {description: Assets, references: [core_company, cmn_location]}
  alm_consumable: {description: Consumables}
  cmdb_ci: {description: Configuration items}
  cmdb_ci_appl: {description: Applications}
  cmdb_ci_printer: {description: Printers, references: [cmn_location]}
  cmdb_ci_server: {description: Servers, references: [core_company]}
  cmn_location: {description: Locations}
  core_company: {description: Companies}
  sys_user_group: {description: User groups}
