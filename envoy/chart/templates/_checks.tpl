{{/* Rules that span values. They are not in the schema, whose messages could not say what to do. */}}
{{- define "squidgate.checks" -}}
{{- $v := .Values -}}
{{- include "squidgate.textChecks" . -}}
{{- include "squidgate.policyChecks" . -}}
{{- include "squidgate.repeatChecks" . -}}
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

{{- define "squidgate.policyChecks" -}}
{{- $policy := .Values.policy -}}
{{- $git := $policy.git | default dict -}}
{{- $sources := len (compact (list $policy.existingConfigMap $policy.files $git.repository)) -}}
{{- if or (gt $sources 1) (not (or $sources .Values.apis)) -}}
  {{- fail "set exactly one of policy.existingConfigMap, policy.files and policy.git.repository; with apis, you may set none" -}}
{{- end -}}
{{- if and $git.repository (not (and $git.image $git.path)) -}}
  {{- fail "policy.git.repository needs policy.git.image and policy.git.path" -}}
{{- end -}}
{{- /* Helm deletes what the last revision made and this one does not. */ -}}
{{- $named := list $policy.existingConfigMap -}}
{{- range .Values.apis -}}
  {{- $named = append $named .existingConfigMap -}}
{{- end -}}
{{- range compact $named -}}
  {{- $live := lookup "v1" "ConfigMap" $.Release.Namespace . -}}
  {{- $ofRelease := eq (dig "metadata" "annotations" "meta.helm.sh/release-name" "" $live) $.Release.Name -}}
  {{- $ofChart := regexMatch (printf "^%s-[0-9]" $.Chart.Name) (dig "metadata" "labels" "helm.sh/chart" "" $live) -}}
  {{- $kept := eq (dig "metadata" "annotations" "helm.sh/resource-policy" "" $live) "keep" -}}
  {{- if and $ofRelease $ofChart (not $kept) -}}
    {{- fail (printf "existingConfigMap: the chart made %s from policy.files, so Helm would now delete it. To take it over, first run: kubectl -n %s annotate configmap %s helm.sh/resource-policy=keep" . $.Release.Namespace .) -}}
  {{- end -}}
{{- end -}}
{{- end -}}

{{/*
Kubernetes tells the items of these lists apart by a field. It lets the hook's pod
repeat some of them, and then refuses the Deployment, after Helm has made the rest.
*/}}
{{- define "squidgate.repeatChecks" -}}
{{- include "squidgate.requireDistinct" (list "apis" .Values.apis "name") -}}
{{- $pod := include "squidgate.pod" (list . "policy") | fromYaml -}}
{{- $gate := include "squidgate.container" . | fromYaml -}}
{{- $ports := concat (include "squidgate.apiPorts" . | fromYamlArray) (list (dict "port" 9001) (dict "port" 9002) (dict "port" 9003) (dict "port" 9004)) -}}
{{- range list
  (list "settings and extraEnv" $gate.env "name")
  (list "extraVolumeMounts and the chart's own" $gate.volumeMounts "mountPath")
  (list "extraVolumes and the chart's own" $pod.volumes "name")
  (list "imagePullSecrets" $pod.imagePullSecrets "name")
  (list "topologySpreadConstraints" $pod.topologySpreadConstraints "topologyKey" "whenUnsatisfiable")
  (list "the ports of apis and the chart's own" $ports "port")
-}}
  {{- include "squidgate.requireDistinct" . -}}
{{- end -}}
{{- end -}}

{{/* Given the name of a list, the list, and the fields that tell its items apart. */}}
{{- define "squidgate.requireDistinct" -}}
{{- $seen := dict -}}
{{- range $item := index . 1 -}}
  {{- $key := list -}}
  {{- range slice $ 2 -}}
    {{- $key = append $key (get $item .) -}}
  {{- end -}}
  {{- $key = join " " $key -}}
  {{- if hasKey $seen $key -}}
    {{- fail (printf "%s: %s is there twice. Keep one" (first $) $key) -}}
  {{- end -}}
  {{- $_ := set $seen $key true -}}
{{- end -}}
{{- end -}}
