{{/* The gate's environment. An empty value is left out, but for POLICY, which the image sets. */}}
{{- define "squidgate.env" -}}
{{- $v := .Values -}}
{{- $tls := not (empty $v.tls.secretName) -}}
{{- $env := dict
  "POLICY" (include "squidgate.policyPath" .)
  "MODE" $v.mode
  "GRPC_ADDR" ":9001"
  "OPS_ADDR" ":9002"
  "HTTP_ADDR" (ternary ":9003" "" $v.httpChecks.enabled)
  "CONSOLE_ADDR" (ternary ":9004" "" $v.console.enabled)
  "JWT_ISSUER" $v.jwt.issuer
  "JWT_AUDIENCE" $v.jwt.audience
  "JWT_JWKS" $v.jwt.jwks
  "JWT_ROLES_CLAIM" $v.jwt.rolesClaim
  "DRAIN_DELAY" (printf "%ds" (int $v.shutdown.drainDelaySeconds))
  "SHUTDOWN_TIMEOUT" (printf "%ds" (int $v.shutdown.timeoutSeconds))
  "TLS_CERT" (ternary "/etc/squidgate/tls/tls.crt" "" $tls)
  "TLS_KEY" (ternary "/etc/squidgate/tls/tls.key" "" $tls)
  "TLS_CLIENT_CA" (ternary "/etc/squidgate/tls/ca.crt" "" (not (empty $v.tls.verifyClients)))
-}}
{{- if $v.console.clientSecretName -}}
  {{- $_ := set $env "CONSOLE_CLIENT_SECRET_FILE" "/etc/squidgate/console/client-secret" -}}
{{- end -}}
{{- if ($v.revocations).existingConfigMap -}}
  {{- $_ := set $env "REVOCATIONS" (include "squidgate.revocationsPath" .) -}}
{{- end -}}
{{- $settings := deepCopy ($v.settings | default dict) -}}
{{- range $name, $_ := $settings -}}
  {{- if and $v.apis (regexMatch "^API_[0-9]+_" $name) -}}
    {{- fail (printf "settings.%s: put it under the settings of an item of apis, since its number follows from their order" $name) -}}
  {{- end -}}
{{- end -}}
{{- range $i, $api := $v.apis -}}
  {{- $prefix := printf "API_%d_" (add1 $i) -}}
  {{- range $name, $value := dict
    "NAME" $api.name
    "POLICY" (include "squidgate.apiPath" $api)
    "AUDIENCE" ($api.audience | default "")
    "GRPC_ADDR" (ternary (printf ":%d" (int $api.grpcPort)) "" (hasKey $api "grpcPort"))
    "HTTP_ADDR" (ternary (printf ":%d" (int $api.httpPort)) "" (hasKey $api "httpPort"))
  -}}
    {{- $_ := set $env (print $prefix $name) $value -}}
  {{- end -}}
  {{- range $name, $value := $api.settings -}}
    {{- $_ := set $settings (print $prefix $name) $value -}}
  {{- end -}}
{{- end -}}
{{- /* Ports, mounts and the grace period follow from those, so they have one source. */ -}}
{{- range $v.extraEnv -}}
  {{- if and (hasPrefix "SQUIDGATE_" .name) (hasKey $env (trimPrefix "SQUIDGATE_" .name)) -}}
    {{- fail (printf "extraEnv: the chart sets %s from its own values" .name) -}}
  {{- end -}}
{{- end -}}
{{- range $name, $value := $settings -}}
  {{- if hasKey $env $name -}}
    {{- fail (printf "settings.%s: the chart sets it from its own values" $name) -}}
  {{- else if hasPrefix "SQUIDGATE_" $name -}}
    {{- fail (printf "settings.%s: leave out the SQUIDGATE_ prefix" $name) -}}
  {{- end -}}
  {{- $_ := set $env $name (include "squidgate.settingText" (list $ $name $value)) -}}
{{- end -}}
{{- range $name, $value := $env }}
{{- if or $value (eq $name "POLICY") }}
- {name: SQUIDGATE_{{ $name }}, value: {{ quote $value }}}
{{- end }}
{{- end }}
{{- with $v.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end -}}
