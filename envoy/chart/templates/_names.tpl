{{/* At most 54 characters, which leaves room for "-headless" in a DNS label. */}}
{{- define "squidgate.name" -}}
{{- $name := ternary .Release.Name (printf "%s-squidgate" .Release.Name) (contains "squidgate" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 54 | trimSuffix "-" -}}
{{- end -}}

{{- define "squidgate.selector" -}}
app.kubernetes.io/name: squidgate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "squidgate.labels" -}}
{{ include "squidgate.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end -}}

{{/* It ends in the labels, so that a template can add to them. */}}
{{- define "squidgate.metadata" -}}
name: {{ include "squidgate.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "squidgate.labels" . | nindent 2 }}
{{- end -}}
