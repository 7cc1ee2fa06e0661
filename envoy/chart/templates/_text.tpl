{{/*
YAML reads off as false and 0660 as 432, and rounds a long number, all before the
chart sees them. What was typed cannot be recovered, so text must be quoted.
*/}}

{{/* The values that are text, and that people often write as a bare number or boolean. */}}
{{- define "squidgate.textChecks" -}}
{{- $v := .Values -}}
{{- range $path, $values := dict
  "image" $v.image
  "jwt" $v.jwt
  "policy.git" (pick ($v.policy.git | default dict) "ref")
  "podLabels" $v.podLabels
  "podAnnotations" $v.podAnnotations
  "nodeSelector" $v.nodeSelector
  "service.annotations" ($v.service).annotations
  "serviceMonitor.labels" $v.serviceMonitor.labels
  "validation.podAnnotations" ($v.validation).podAnnotations
-}}
  {{- include "squidgate.requireText" (list $path $values) -}}
{{- end -}}
{{- range $v.apis -}}
  {{- include "squidgate.requireText" (list (printf "apis.%s" .name) (pick . "audience")) -}}
{{- end -}}
{{- range $v.extraEnv -}}
  {{- include "squidgate.requireText" (list (printf "extraEnv.%s" .name) (pick . "value")) -}}
{{- end -}}
{{- end -}}

{{/* Given a path and the map that stands there, fails unless each value is a string. */}}
{{- define "squidgate.requireText" -}}
{{- range $key, $value := last . -}}
  {{- if not (or (kindIs "string" $value) (kindIs "invalid" $value)) -}}
    {{- fail (printf "%s.%s: quote the value, or use --set-string. It was read as %s, which may not be what you typed" (first $) $key (toJson $value)) -}}
  {{- end -}}
{{- end -}}
{{- end -}}

{{/*
A setting's value as text, given the root context, its name and its value. Only a
switch may be a bare boolean, and only a count or a duration a bare number.
*/}}
{{- define "squidgate.settingText" -}}
{{- $name := index . 1 -}}
{{- $value := last . -}}
{{- $switch := and (kindIs "bool" $value) (regexMatch "(^|_)(ALLOW_[A-Z]+|FORWARD_TOKEN)$" $name) -}}
{{- $measure := regexMatch "_(SIZE|BYTES|CALLS|FETCHES|AGE|INTERVAL|LEEWAY|REFRESH|COOLDOWN|TIMEOUT|TTL|STALE)$" $name -}}
{{- $whole := and (kindIs "float64" $value) (regexMatch "^[0-9]{1,15}$" (toJson $value)) -}}
{{- /* Only --set gives an int64, and it loses no digit. A number that the release already runs with changes nothing. */ -}}
{{- if or $switch (kindIs "int64" $value) (and $whole (or $measure (include "squidgate.settingInEffect" .))) -}}
  {{- toJson $value -}}
{{- else -}}
  {{- include "squidgate.requireText" (list "settings" (dict $name $value)) -}}
  {{- $value -}}
{{- end -}}
{{- end -}}

{{/* Given the same, it is not empty if the installed Deployment has that value. */}}
{{- define "squidgate.settingInEffect" -}}
{{- $variable := dict "name" (print "SQUIDGATE_" (index . 1)) "value" (toJson (last .)) -}}
{{- $live := lookup "apps/v1" "Deployment" (first .).Release.Namespace (include "squidgate.name" (first .)) -}}
{{- range dig "spec" "template" "spec" "containers" list $live -}}
  {{- if has $variable (.env | default list) -}}true{{- end -}}
{{- end -}}
{{- end -}}
