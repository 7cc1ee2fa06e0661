{{- define "squidgate.hookMetadata" -}}
name: {{ include "squidgate.name" . }}-validate
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "squidgate.labels" . | nindent 2 }}
annotations:
  {{- /* A parent chart may make the ConfigMap and Secrets that the pod mounts, and those come after pre-install. */}}
  helm.sh/hook: {{ ternary "pre-install" "post-install" .Chart.IsRoot }},pre-upgrade,pre-rollback
  helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
{{- end -}}

{{- /* "helm upgrade --reuse-values" brings no defaults for newer values, so this one may be absent. */ -}}
{{- $validation := .Values.validation | default dict -}}
{{- if dig "enabled" true $validation -}}
{{- with .Values.policy.files -}}
# The new policy, where no running gate reads it.
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "squidgate.hookMetadata" $ | nindent 2 }}
    helm.sh/hook-weight: "-1"
{{ include "squidgate.policyData" . }}
---
{{ end -}}
# It fails an install or upgrade whose policy or settings the gate would refuse,
# and a rollback to such a revision, which Helm keeps in its history.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "squidgate.hookMetadata" . | nindent 2 }}
    helm.sh/hook-output-log-policy: hook-failed
spec:
  backoffLimit: 0
  # Less than the five minutes that Helm waits by default.
  activeDeadlineSeconds: 280
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      {{- /* Another name keeps the pod out of the Service. A mesh's sidecar would keep it from ending. */}}
      {{- $labels := dict "app.kubernetes.io/name" "squidgate-validate" "sidecar.istio.io/inject" "false" }}
      labels:
        {{- merge $labels (include "squidgate.selector" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      annotations:
        {{- merge dict ($validation.podAnnotations | default dict) (dict "linkerd.io/inject" "disabled") | toYaml | nindent 8 }}
    spec:
      restartPolicy: Never
      {{- include "squidgate.pod" (list . (printf "%s-validate" (include "squidgate.name" .))) | nindent 6 }}
      containers:
      {{- if include "squidgate.policyPath" . }}
      - name: policy
        args: [validate]
        {{- include "squidgate.container" . | nindent 8 }}
      {{- end }}
      # This one also loads the policy of each API, and the revocations.
      # It has the name of the gate's container, to which a resourceFieldRef in the values may refer.
      - name: squidgate
        args: [env]
        {{- include "squidgate.container" . | nindent 8 }}
        - {name: SQUIDGATE_OPEN_FILES, value: "true"}
{{- end }}
