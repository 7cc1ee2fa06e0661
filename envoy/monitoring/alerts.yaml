# Prometheus alert rules. SquidgateReplicaDown needs a scrape job whose name holds
# "squidgate". docs/operations.md says what to do about each symptom.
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
      runbook: docs/operations.md

  - alert: SquidgateNoReplicaReady
    expr: max by (namespace, job) (squidgate_ready) == 0
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: No replica of {{ $labels.job }} is ready.
      description: Gated requests are being refused. /readyz says why.
      runbook: docs/operations.md

  - alert: SquidgateReplicaDown
    expr: up{job=~".*squidgate.*"} == 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} does not answer scrapes."
      description: A replica exits at start if its policy or its settings are invalid. Its log says which.
      runbook: docs/operations.md

  - alert: SquidgateUnavailable
    expr: |
      sum by (namespace, job) (rate(squidgate_decisions_total{reason="unavailable"}[5m]))
        / sum by (namespace, job) (rate(squidgate_decisions_total[5m])) > 0.01
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.job }} cannot decide {{ $value | humanizePercentage }} of requests."
      description: It lacks an issuer's keys, or an answer from the configuration service.
      runbook: docs/operations.md

  - alert: SquidgateInternalErrors
    expr: sum by (namespace, job) (increase(squidgate_decisions_total{reason="internal_error"}[10m])) > 0
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.job }} panicked during a check."
      description: The request was refused with 500. This is a bug in the gate.
      runbook: docs/operations.md

  - alert: SquidgateSlowChecks
    expr: histogram_quantile(0.99, sum by (namespace, job, le) (rate(squidgate_check_duration_seconds_bucket[5m]))) > 0.1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: One check in a hundred at {{ $labels.job }} takes over {{ $value | humanizeDuration }}.
      description: Checks are waiting for an issuer, the configuration service or CPU.
      runbook: docs/operations.md

  - alert: SquidgateInvalidTokens
    # The floor keeps one stray client on a quiet night from firing it.
    expr: |
      (sum by (namespace, job) (rate(squidgate_decisions_total{reason="token_invalid"}[5m])) > 0.1)
        / sum by (namespace, job) (rate(squidgate_decisions_total[5m])) > 0.25
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.job }} finds the token invalid in {{ $value | humanizePercentage }} of requests."
      description: The issuer, audience or keys may have changed at the identity provider.
      runbook: docs/operations.md

  - alert: SquidgatePolicyNotLoaded
    expr: squidgate_policy_last_reload_successful == 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} refused the policy on disk."
      description: It goes on with the last good one, but a replica that starts now will exit.
      runbook: docs/operations.md

  - alert: SquidgatePolicyDiverged
    expr: count by (namespace, job) (count by (namespace, job, revision) (squidgate_policy_info)) > 1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: The replicas of {{ $labels.job }} enforce {{ $value }} different policies.
      description: The same request may pass at one and be refused at another.
      runbook: docs/operations.md

  - alert: SquidgateNoKeys
    expr: squidgate_jwks_keys == 0
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.instance }} has no signing keys for {{ $labels.issuer }}."
      description: It can verify no token of that issuer.
      runbook: docs/operations.md

  - alert: SquidgateKeysStale
    # Six times the default of SQUIDGATE_JWKS_REFRESH. Raise it with that setting.
    expr: squidgate_jwks_age_seconds > 3600
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} last read the keys of {{ $labels.issuer }} {{ $value | humanizeDuration }} ago."
      description: A withdrawn key still works there, and a new one does not.
      runbook: docs/operations.md

  - alert: SquidgateConfigServiceFailing
    expr: |
      sum by (namespace, job) (rate(squidgate_config_service_fetches_total{result="error"}[5m]))
        / sum by (namespace, job) (rate(squidgate_config_service_fetches_total[5m])) > 0.1
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $value | humanizePercentage }} of the fetches from the configuration service of {{ $labels.job }} fail."
      description: Cached answers serve until SQUIDGATE_CONFIG_MAX_STALE. Then requests get 503.
      runbook: docs/operations.md

  - alert: SquidgateDecisionLogDropping
    expr: increase(squidgate_decision_log_dropped_total[10m]) > 0
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} is losing decision log records."
      description: Whatever reads its standard output is slow or gone.
      runbook: docs/operations.md

  - alert: SquidgateShadowMode
    expr: max by (namespace, job) (squidgate_shadow_mode) == 1
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.job }} is in shadow mode, and allows every request."
      description: Silence this for as long as a planned rollout lasts.
      runbook: docs/operations.md
