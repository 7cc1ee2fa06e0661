{{- if .Values.serviceMonitor.enabled -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "squidgate.metadata" . | nindent 2 }}
    {{- with .Values.serviceMonitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "squidgate.selector" . | nindent 6 }}
  endpoints:
  - port: http-ops
    path: /metrics
    interval: {{ .Values.serviceMonitor.interval }}
{{- end }}
