# Prometheus alert rules. SquidgateReplicaDown needs a scrape job whose name holds
# "squidgate". docs/operations.md has a section on each alert. Where a gate serves several
# APIs, an alert that concerns one of them has the label api.
groups:
- name: squidgate
  rules:
  - alert: SquidgateAbsent
    expr: absent(squidgate_ready)
    for: 2m
    labels: {severity: critical}
    annotations:
      summary: No squidgate replica is being scraped.
      description: If none is running, Envoy refuses every gated request.
      runbook: docs/operations.md#squidgateabsent

  - alert: SquidgateNoReplicaReady
    expr: max by (namespace, job) (squidgate_ready) == 0
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: No replica of {{ $labels.job }} is ready.
      description: Gated requests are being refused. /readyz says why.
      runbook: docs/operations.md#squidgatenoreplicaready

  - alert: SquidgateReplicaDown
    expr: up{job=~".*squidgate.*"} == 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} does not answer scrapes."
      description: A replica exits at start if its policy or its settings are invalid. Its log says which.
      runbook: docs/operations.md#squidgatereplicadown

  - alert: SquidgateUnavailable
    expr: |
      sum by (namespace, job, api) (rate(squidgate_decisions_total{reason="unavailable"}[5m]))
        / sum by (namespace, job, api) (rate(squidgate_decisions_total[5m])) > 0.01
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} cannot decide {{ $value | humanizePercentage }} of requests."
      description: It lacks a policy, an issuer's keys, or an answer from the configuration service or a lookup, or it has too many calls in flight.
      runbook: docs/operations.md#squidgateunavailable

  - alert: SquidgateInternalErrors
    expr: sum by (namespace, job, api) (increase(squidgate_decisions_total{reason="internal_error"}[10m])) > 0
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} panicked during an authorization call."
      description: The request was refused with 500. This is a bug in the gate.
      runbook: docs/operations.md#squidgateinternalerrors

  - alert: SquidgateSlowChecks
    expr: histogram_quantile(0.99, sum by (namespace, job, api, le) (rate(squidgate_check_duration_seconds_bucket[5m]))) > 0.1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: One authorization call in a hundred at {{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} takes over {{ $value | humanizeDuration }}.
      description: Calls are waiting for an issuer, the configuration service, a lookup or CPU.
      runbook: docs/operations.md#squidgateslowchecks

  - alert: SquidgateInvalidTokens
    # The floor keeps one stray client on a quiet night from firing it.
    expr: |
      (sum by (namespace, job, api) (rate(squidgate_decisions_total{reason="token_invalid"}[5m])) > 0.1)
        / sum by (namespace, job, api) (rate(squidgate_decisions_total[5m])) > 0.25
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} finds the token invalid in {{ $value | humanizePercentage }} of requests."
      description: The issuer, audience or keys may have changed at the identity provider.
      runbook: docs/operations.md#squidgateinvalidtokens

  - alert: SquidgateClaimsMissing
    expr: |
      (sum by (namespace, job, api) (rate(squidgate_decisions_total{reason="claim_missing"}[5m])) > 0.1)
        / sum by (namespace, job, api) (rate(squidgate_decisions_total[5m])) > 0.05
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: "{{ $value | humanizePercentage }} of the requests to {{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} lack a claim that a view needs."
      description: The identity provider may have dropped or renamed a claim that the policy's rows use.
      runbook: docs/operations.md#squidgateclaimsmissing

  - alert: SquidgateViewsRefusing
    expr: |
      (sum by (namespace, job, api) (rate(squidgate_decisions_total{reason=~"column_not_allowed|parameter_not_allowed|method_not_allowed|view_unenforceable|row_not_allowed|body_malformed"}[5m])) > 0.1)
        / sum by (namespace, job, api) (rate(squidgate_decisions_total[5m])) > 0.25
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: "{{ $value | humanizePercentage }} of the requests to {{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} ask for more than their view gives."
      description: A policy change or a new client release may have put the two out of step.
      runbook: docs/operations.md#squidgateviewsrefusing

  - alert: SquidgatePolicyNotLoaded
    expr: squidgate_policy_last_reload_successful == 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }}{{ with $labels.api }} ({{ . }}){{ end }} refused the policy on disk, or finds a file truncated."
      description: It grants no more than the last good policy did. A replica that starts now will exit, or take the truncated file as it is.
      runbook: docs/operations.md#squidgatepolicynotloaded

  - alert: SquidgatePolicyDiverged
    expr: count by (namespace, job, api) (count by (namespace, job, api, revision) (squidgate_policy_info)) > 1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: The replicas of {{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} enforce {{ $value }} different policies.
      description: The same request may pass at one and be refused at another.
      runbook: docs/operations.md#squidgatepolicydiverged

  - alert: SquidgateNoKeys
    expr: squidgate_jwks_keys == 0
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.instance }} has no signing keys for {{ $labels.issuer }}."
      description: It can verify no token of that issuer.
      runbook: docs/operations.md#squidgatenokeys

  - alert: SquidgateKeysStale
    # Six times the default of SQUIDGATE_JWKS_REFRESH. Raise it with that setting.
    expr: squidgate_jwks_age_seconds > 3600
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} last read the keys of {{ $labels.issuer }} {{ $value | humanizeDuration }} ago."
      description: A withdrawn key still works there, and a new one does not.
      runbook: docs/operations.md#squidgatekeysstale

  - alert: SquidgateConfigServiceFailing
    expr: |
      sum by (namespace, job, api) (rate(squidgate_config_service_fetches_total{result="error"}[5m]))
        / sum by (namespace, job, api) (rate(squidgate_config_service_fetches_total[5m])) > 0.1
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $value | humanizePercentage }} of the fetches from the configuration service of {{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} fail."
      description: Cached answers serve until SQUIDGATE_CONFIG_MAX_STALE. Then requests get 503.
      runbook: docs/operations.md#squidgateconfigservicefailing

  - alert: SquidgateDecisionLogDropping
    expr: increase(squidgate_decision_log_dropped_total[10m]) > 0
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} is losing decision log records."
      description: Whatever reads its standard output is slow or gone.
      runbook: docs/operations.md#squidgatedecisionlogdropping

  - alert: SquidgateShadowMode
    expr: max by (namespace, job, api) (squidgate_shadow_mode) == 1
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} is in shadow mode, and allows every request."
      description: Silence this for as long as a planned rollout lasts.
      runbook: docs/operations.md#squidgateshadowmode

  - alert: SquidgateAPINotReady
    # A gate is ready while any one of its APIs is, so proxies go on calling it.
    expr: squidgate_api_ready == 0
    for: 2m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.instance }} cannot serve the API {{ $labels.api }}."
      description: It answers 503 to the requests for that API. /readyz?api={{ $labels.api }} says why.
      runbook: docs/operations.md#squidgateapinotready

  - alert: SquidgateAPIUnknown
    expr: sum by (namespace, job) (rate(squidgate_decisions_total{reason="api_unknown"}[5m])) > 0
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.job }} is asked about an API that it does not have."
      description: A proxy's route names a wrong API, or none, and its requests get 503.
      runbook: docs/operations.md#squidgateapiunknown

  - alert: SquidgateLookupsFailing
    expr: |
      sum by (namespace, job, api) (rate(squidgate_lookups_total{result="failed"}[5m]))
        / sum by (namespace, job, api) (rate(squidgate_lookups_total{result!="cached"}[5m])) > 0.05
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: "{{ $value | humanizePercentage }} of the lookups that {{ $labels.job }}{{ with $labels.api }} ({{ . }}){{ end }} fetches fail."
      description: The requests that need them get 503. The backend is down or slow, refuses the gate, or cuts its answers short.
      runbook: docs/operations.md#squidgatelookupsfailing

  - alert: SquidgateRevocationsNotLoaded
    expr: squidgate_revocations_last_reload_successful == 0
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.instance }} refused the revocations on disk."
      description: The last good list still holds, so a token that was revoked since then still works. A replica that starts now may exit.
      runbook: docs/operations.md#squidgaterevocationsnotloaded
