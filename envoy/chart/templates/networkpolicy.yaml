{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "squidgate.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "squidgate.selector" . | nindent 6 }}
  # Egress stays open: where the issuer's keys are is not known here.
  policyTypes: [Ingress]
  ingress:
  - ports:
    - port: 9001
    {{- if .Values.httpChecks.enabled }}
    - port: 9003
    {{- end }}
    {{- range include "squidgate.apiPorts" . | fromYamlArray }}
    - port: {{ int .port }}
    {{- end }}
    from:
    {{- toYaml .Values.networkPolicy.checksFrom | nindent 4 }}
  {{- /* A rule with no peers would admit everyone, so it is left out. */}}
  {{- with .Values.networkPolicy.metricsFrom }}
  - ports: [{port: 9002}]
    from:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with and .Values.console.enabled .Values.networkPolicy.consoleFrom }}
  - ports: [{port: 9004}]
    from:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
