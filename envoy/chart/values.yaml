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

# Set one of the three, or none if you list apis. A change is reloaded in place, and restarts no pod.
policy:
  # A ConfigMap of yours, with one key for each policy file. "squidgate bundle"
  # makes one file of a directory.
  existingConfigMap: ""
  # File names and their text, of which the chart makes a ConfigMap.
  files: {}
  # A repository, which git-sync follows in each pod.
  git:
    repository: ""
    # A branch, tag or commit.
    ref: HEAD
    # The policy's file or directory in the repository. Required.
    path: ""
    # An image of git-sync 4. Required.
    image: ""
    period: 30s
    # A Secret whose keys become git-sync's environment, such as
    # GITSYNC_USERNAME and GITSYNC_PASSWORD.
    secretName: ""
    resources:
      requests: {cpu: 10m, memory: 32Mi}
      limits: {memory: 256Mi}

# Several APIs, each with its own policy. "policy" then decides the calls that name none.
#   - name: orders
#     # A ConfigMap of the team's, as for policy.
#     existingConfigMap: orders-policy
#     # A token must be meant for one of these, separated by commas.
#     audience: orders
#     # Ports of its own, for a proxy that cannot name an API in its call, such as Istio's.
#     grpcPort: 9011
#     httpPort: 9013
#     # Its other settings, less their SQUIDGATE_API_n_ prefix.
#     settings: {BACKEND_URL: "http://orders.app:3000"}
apis: []

revocations:
  # A ConfigMap of yours with the key revocations.yaml. A change is reloaded in place.
  existingConfigMap: ""

# Before an install, upgrade or rollback, a Job validates the policy and the
# settings. The ConfigMaps and Secrets that you name here must exist by then.
validation:
  enabled: true
  # Its pod does not get podAnnotations, which may inject a sidecar that never ends.
  podAnnotations: {}

# "shadow" allows every request, and records what would have been said.
mode: enforce

jwt:
  # Both are required, unless settings.IDENTITY is header or metadata.
  issuer: ""
  audience: ""
  # A URL or a mounted file. By default it is found by OIDC discovery.
  jwks: ""
  rolesClaim: roles

# Mounts the pod's token and the cluster's authority as token and ca.crt in
# /var/run/secrets/kubernetes.io/serviceaccount. The gate needs them to fetch the
# keys that verify the cluster's own ServiceAccount tokens.
serviceAccountToken:
  enabled: false

# Any other setting that "squidgate env" lists, less its SQUIDGATE_ prefix.
# For example {DECISION_LOG: all, TOKEN_CACHE_SIZE: 50000}. Quote text that
# YAML would read as a number or a boolean, such as "off".
settings: {}

# The pod's grace period is the sum of these two and five seconds.
shutdown:
  # How long a stopping pod still answers. It must outlast the time that your
  # proxies take to stop sending to it.
  drainDelaySeconds: 10
  timeoutSeconds: 20

# TLS on the ports that take authorization calls, from a Secret with tls.crt and tls.key.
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
  # For sign-in, with settings.CONSOLE_URL and settings.CONSOLE_CLIENT_ID: a
  # Secret with the key client-secret. A public client needs none.
  clientSecretName: ""

service:
  annotations: {}
  # Adds NAME-headless, whose DNS name lists every ready pod. A plain Envoy
  # needs it to spread its calls over the replicas.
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
