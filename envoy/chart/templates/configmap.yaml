{{- with .Values.policy.files -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "squidgate.metadata" $ | nindent 2 }}
data:
  {{- /* Quoted, so that each file arrives byte for byte. */}}
  {{- range $name, $text := . }}
  {{ quote $name }}: {{ quote $text }}
  {{- end }}
{{- end }}
