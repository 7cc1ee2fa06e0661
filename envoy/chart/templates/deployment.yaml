{{- include "squidgate.checks" . -}}
{{- $replicas := include "squidgate.replicas" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "squidgate.metadata" . | nindent 2 }}
  {{- if and .Values.autoscaling.enabled $replicas }}
  annotations:
    squidgate/holds-replicas: "true"
  {{- end }}
spec:
  {{- with $replicas }}
  replicas: {{ . }}
  {{- end }}
  # A pod with a bad policy or bad settings exits, and must not have replaced a good one.
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      {{- include "squidgate.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "squidgate.selector" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "squidgate.name" . | quote }}
      terminationGracePeriodSeconds: {{ add .Values.shutdown.drainDelaySeconds .Values.shutdown.timeoutSeconds 5 }}
      {{- include "squidgate.pod" (list . (include "squidgate.name" .)) | nindent 6 }}
      containers:
      - name: squidgate
        args: [serve]
        {{- include "squidgate.container" . | nindent 8 }}
        ports:
        - {name: grpc, containerPort: 9001}
        - {name: http-ops, containerPort: 9002}
        {{- if .Values.httpChecks.enabled }}
        - {name: http-checks, containerPort: 9003}
        {{- end }}
        {{- if .Values.console.enabled }}
        - {name: http-console, containerPort: 9004}
        {{- end }}
        {{- range include "squidgate.apiPorts" . | fromYamlArray }}
        - {name: {{ .name }}, containerPort: {{ int .port }}}
        {{- end }}
        startupProbe:
          httpGet: {path: /healthz, port: http-ops}
          periodSeconds: 1
          failureThreshold: 60
        # Not /readyz: a restart does not mend an issuer that is down.
        livenessProbe:
          httpGet: {path: /healthz, port: http-ops}
          timeoutSeconds: 3
        readinessProbe:
          httpGet: {path: /readyz, port: http-ops}
          periodSeconds: 2
          timeoutSeconds: 2
      {{- if (.Values.policy.git).repository }}
      # It never gives up: a container that exits would take the pod out of service.
      - name: git-sync
        {{- include "squidgate.gitSync" (list . "--max-failures=-1") | nindent 8 }}
      {{- end }}
