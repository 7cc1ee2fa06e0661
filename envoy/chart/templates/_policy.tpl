{{/* Where the gate reads its policy, or nothing if it has only apis. git-sync moves the link "current" from one commit's files to the next's. */}}
{{- define "squidgate.policyPath" -}}
{{- if (.Values.policy.git).repository -}}
  {{- printf "/etc/squidgate/policy/current/%s" .Values.policy.git.path | clean -}}
{{- else if or .Values.policy.existingConfigMap .Values.policy.files -}}
  /etc/squidgate/policy
{{- end -}}
{{- end -}}

{{/* Where the gate reads the policy of an item of apis. */}}
{{- define "squidgate.apiPath" -}}
/etc/squidgate/apis/{{ .name }}
{{- end -}}

{{- define "squidgate.revocationsPath" -}}
/etc/squidgate/revocations/revocations.yaml
{{- end -}}

{{/* The ports that APIs have to themselves. A Service finds each by its name, and so passes over a pod from before it was added. */}}
{{- define "squidgate.apiPorts" -}}
{{- range $api := .Values.apis }}
{{- range $protocol := list "grpc" "http" }}
{{- with get $api (print $protocol "Port") }}
- {name: {{ $protocol }}-{{ int . }}, port: {{ int . }}, protocol: {{ $protocol }}}
{{- end }}
{{- end }}
{{- end }}
{{- end -}}

{{/* A ConfigMap's content, given policy.files. Each file arrives byte for byte. */}}
{{- define "squidgate.policyData" -}}
{{- $text := dict -}}
{{- $binary := dict -}}
{{- range $name, $content := . -}}
  {{- /* Only UTF-8 survives a trip through JSON, and only UTF-8 may stand under data. */ -}}
  {{- $isUTF8 := eq $content (list $content | toJson | fromJsonArray | first) -}}
  {{- /* Helm deletes these words from whatever a template prints. */ -}}
  {{- if and $isUTF8 (not (contains "<no value>" $content)) -}}
    {{- $_ := set $text $name $content -}}
  {{- else -}}
    {{- $_ := set $binary $name (b64enc $content) -}}
  {{- end -}}
{{- end -}}
{{- range $field, $files := dict "data" $text "binaryData" $binary }}
{{- with $files }}
{{ $field }}:
  {{- range $name, $content := . }}
  {{ quote $name }}: {{ quote $content }}
  {{- end }}
{{- end }}
{{- end }}
{{- end -}}

{{/* A git-sync container less its name, given the root context and the flag that says when it stops. */}}
{{- define "squidgate.gitSync" -}}
{{- $git := (first .).Values.policy.git -}}
image: {{ quote $git.image }}
args:
- {{ printf "--repo=%s" $git.repository | quote }}
- {{ printf "--ref=%s" ($git.ref | default "HEAD") | quote }}
- {{ printf "--period=%s" ($git.period | default "30s") | quote }}
- --root=/git
- --link=current
# The gate may still be reading the last commit's files when the link moves.
- --stale-worktree-timeout=5m
- {{ last . }}
{{- with $git.secretName }}
envFrom:
- secretRef: {name: {{ quote . }}}
{{- end }}
{{- with $git.resources }}
resources:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{ include "squidgate.confinement" . }}
volumeMounts:
- {name: policy, mountPath: /git}
- {name: git-tmp, mountPath: /tmp}
{{- end -}}
