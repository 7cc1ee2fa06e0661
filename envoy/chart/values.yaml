# No image is published. Build one, and push it where the cluster can pull it.
image:
  repository: squidgate
  tag: local
  # sha256:..., which wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The name of the Service and of everything else. By default the release's name,
# with "-squidgate" added unless it holds that already.
fullnameOverride: ""

# Set exactly one. A change is reloaded in place, and restarts no pod.
policy:
  # A ConfigMap of yours, with one key for each policy file.
  existingConfigMap: ""
  # File names and their text, of which the chart makes a ConfigMap.
  files: {}

# "shadow" allows every request, and records what would have been said.
mode: enforce

jwt:
  # Both are required, unless settings.IDENTITY is header or metadata.
  issuer: ""
  audience: ""
  # A URL or a mounted file. By default it is found by OIDC discovery.
  jwks: ""
  rolesClaim: roles

# Any other setting that "squidgate env" lists, less its SQUIDGATE_ prefix.
# For example {DECISION_LOG: all, TOKEN_CACHE_SIZE: 50000}.
settings: {}

# The pod's grace period is the sum of these two and five seconds.
shutdown:
  # How long a stopping pod still answers. It must outlast the time that your
  # proxies take to stop sending to it.
  drainDelaySeconds: 10
  timeoutSeconds: 20

# TLS on the check ports, from a Secret with tls.crt and tls.key.
tls:
  secretName: ""
  # Demand a client certificate signed by the Secret's ca.crt.
  verifyClients: false

# Port 9003, for Envoy's http_service.
httpChecks:
  enabled: false

# Port 9004. It is read-only, because a mounted ConfigMap is.
console:
  enabled: false

service:
  annotations: {}
  # Adds NAME-headless, whose DNS name lists every ready pod. A plain Envoy
  # needs it to spread checks over the replicas.
  headless: false

# Ignored with autoscaling.
replicas: 3

autoscaling:
  enabled: false
  minReplicas: 3
  maxReplicas: 10
  targetCPUUtilizationPercentage: 70

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# Needs the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

# Each list holds NetworkPolicy peers. An empty one admits nobody.
networkPolicy:
  enabled: false
  checksFrom: []
  metricsFrom: []
  consoleFrom: []

# No CPU limit: throttling the gate would delay every request behind it.
resources:
  requests: {cpu: 250m, memory: 128Mi}
  limits: {memory: 512Mi}

# On OpenShift, set the three ids to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}

podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# By default replicas prefer different nodes and zones.
topologySpreadConstraints: []

# For OTEL_ variables, values from Secrets, and the files that settings name.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
