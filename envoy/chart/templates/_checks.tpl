{{/* Rules that span values. They are not in the schema, whose messages could not say what to do. */}}
{{- define "squidgate.checks" -}}
{{- $v := .Values -}}
{{- if eq (empty $v.policy.existingConfigMap) (empty $v.policy.files) -}}
  {{- fail "set exactly one of policy.existingConfigMap and policy.files" -}}
{{- end -}}
{{- $trustsEnvoy := has (get ($v.settings | default dict) "IDENTITY") (list "header" "metadata") -}}
{{- if and (or (not $trustsEnvoy) $v.console.enabled) (not (and $v.jwt.issuer $v.jwt.audience)) -}}
  {{- fail "set jwt.issuer and jwt.audience: the gate needs both to verify tokens" -}}
{{- end -}}
{{- if and $v.tls.verifyClients (not $v.tls.secretName) -}}
  {{- fail "tls.verifyClients needs tls.secretName" -}}
{{- end -}}
{{- if and $v.networkPolicy.enabled (not $v.networkPolicy.checksFrom) -}}
  {{- fail "set networkPolicy.checksFrom, or no proxy can reach the gate" -}}
{{- end -}}
{{- if $v.autoscaling.enabled -}}
  {{- if gt (int $v.autoscaling.minReplicas) (int $v.autoscaling.maxReplicas) -}}
    {{- fail "autoscaling.minReplicas is above autoscaling.maxReplicas" -}}
  {{- else if not (dig "requests" "cpu" "" ($v.resources | default dict)) -}}
    {{- fail "autoscaling needs resources.requests.cpu" -}}
  {{- end -}}
{{- end -}}
{{- end -}}
