{{/*
What the gate's pod and the hook's have in common, given the root context and the
name of the ConfigMap that holds policy.files. So the hook sees what the gate
will, and the API server refuses a bad field before Helm changes anything.
*/}}
{{- define "squidgate.pod" -}}
{{- $root := first . -}}
{{- $v := $root.Values -}}
automountServiceAccountToken: false
# Their variables start with SQUIDGATE_ too.
enableServiceLinks: false
securityContext:
  {{- toYaml $v.podSecurityContext | nindent 2 }}
{{- range $key := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- with get $v $key }}
{{ dict $key . | toYaml }}
{{- end }}
{{- end }}
topologySpreadConstraints:
{{- with $v.topologySpreadConstraints }}
{{ toYaml . }}
{{- else }}
{{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
- topologyKey: {{ . }}
  maxSkew: 1
  whenUnsatisfiable: ScheduleAnyway
  labelSelector:
    matchLabels:
      {{- include "squidgate.selector" $root | nindent 6 }}
{{- end }}
{{- end }}
{{- if ($v.policy.git).repository }}
initContainers:
- name: git-clone
  {{- include "squidgate.gitSync" (list $root "--one-time") | nindent 2 }}
{{- end }}
volumes:
{{- if ($v.policy.git).repository }}
- {name: policy, emptyDir: {}}
- {name: git-tmp, emptyDir: {}}
{{- else if include "squidgate.policyPath" $root }}
- name: policy
  configMap:
    name: {{ $v.policy.existingConfigMap | default (last .) | quote }}
{{- end }}
{{- range $v.apis }}
# Optional, so that one team's missing ConfigMap keeps no pod from serving the others.
- name: api-{{ .name }}
  configMap: {name: {{ quote .existingConfigMap }}, optional: true}
{{- end }}
{{- with ($v.revocations).existingConfigMap }}
- name: revocations
  configMap: {name: {{ quote . }}}
{{- end }}
{{- with $v.tls.secretName }}
- name: tls
  secret:
    secretName: {{ quote . }}
{{- end }}
{{- with $v.console.clientSecretName }}
- name: console-client
  secret:
    secretName: {{ quote . }}
{{- end }}
{{- if ($v.serviceAccountToken).enabled }}
- name: service-account
  projected:
    sources:
    - serviceAccountToken: {path: token, expirationSeconds: 3600}
    - configMap: {name: kube-root-ca.crt, items: [{key: ca.crt, path: ca.crt}]}
{{- end }}
{{- with $v.extraVolumes }}
{{ toYaml . }}
{{- end }}
{{- end -}}

{{/* A container of the gate's image, less its name, arguments, ports and probes. It ends in env, so that a template can add to it. */}}
{{- define "squidgate.container" -}}
{{- with .Values.image -}}
image: "{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag }}{{ end }}"
imagePullPolicy: {{ .pullPolicy }}
{{- end }}
resources:
  {{- toYaml .Values.resources | nindent 2 }}
{{ include "squidgate.confinement" . }}
volumeMounts:
# No subPath: the kubelet never updates such a mount.
{{- if include "squidgate.policyPath" . }}
- {name: policy, mountPath: /etc/squidgate/policy, readOnly: true}
{{- end }}
{{- range .Values.apis }}
- {name: api-{{ .name }}, mountPath: {{ include "squidgate.apiPath" . }}, readOnly: true}
{{- end }}
{{- if (.Values.revocations).existingConfigMap }}
- {name: revocations, mountPath: {{ include "squidgate.revocationsPath" . | dir }}, readOnly: true}
{{- end }}
{{- if .Values.tls.secretName }}
- {name: tls, mountPath: /etc/squidgate/tls, readOnly: true}
{{- end }}
{{- if .Values.console.clientSecretName }}
- {name: console-client, mountPath: /etc/squidgate/console, readOnly: true}
{{- end }}
{{- if (.Values.serviceAccountToken).enabled }}
- {name: service-account, mountPath: /var/run/secrets/kubernetes.io/serviceaccount, readOnly: true}
{{- end }}
{{- with .Values.extraVolumeMounts }}
{{ toYaml . }}
{{- end }}
env:
{{ include "squidgate.env" . | trim }}
{{- end -}}

{{/* What every container has. */}}
{{- define "squidgate.confinement" -}}
# The reason for an exit then shows in "kubectl describe".
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end -}}
