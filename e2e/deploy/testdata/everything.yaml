# Values that switch on every part of the chart.
image: {repository: registry.example.com/squidgate, digest: "sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"}
imagePullSecrets: [{name: registry}]
jwt: {rolesClaim: "roles,groups"}
settings: {TOKEN_CACHE_SIZE: 1000000, ALLOW_PREFLIGHT: false, DECISION_LOG: all}
shutdown: {drainDelaySeconds: 45, timeoutSeconds: 7}
tls: {secretName: gate-tls, verifyClients: true}
httpChecks: {enabled: true}
console: {enabled: true}
service: {headless: true, annotations: {example.com/team: platform}}
autoscaling: {enabled: true}
podDisruptionBudget: {maxUnavailable: 25%}
serviceMonitor: {enabled: true, labels: {release: prometheus}}
networkPolicy:
  enabled: true
  checksFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: app}}}]
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  consoleFrom: [{podSelector: {matchLabels: {app: ingress}}}]
podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}
podAnnotations: {example.com/team: platform}
podLabels: {team: platform, app.kubernetes.io/name: must-not-win}
priorityClassName: high
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{key: dedicated, operator: Exists}]
affinity:
  podAntiAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
    - {topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {team: platform}}}
topologySpreadConstraints:
- {topologyKey: rack, maxSkew: 2, whenUnsatisfiable: DoNotSchedule}
extraEnv: [{name: GOMEMLIMIT, value: 400MiB}]
extraVolumes: [{name: extra, emptyDir: {}}]
extraVolumeMounts: [{name: extra, mountPath: /etc/extra}]
