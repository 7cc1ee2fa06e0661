{{- define "squidgate.authorizationPorts" -}}
{{- $tls := not (empty .Values.tls.secretName) -}}
- {name: grpc, port: 9001, targetPort: grpc, appProtocol: {{ ternary "tls" "grpc" $tls }}}
{{- if .Values.httpChecks.enabled }}
- {name: http-checks, port: 9003, targetPort: http-checks, appProtocol: {{ ternary "https" "http" $tls }}}
{{- end }}
{{- range include "squidgate.apiPorts" . | fromYamlArray }}
- {name: {{ .name }}, port: {{ int .port }}, targetPort: {{ .name }}, appProtocol: {{ ternary (get (dict "grpc" "tls" "http" "https") .protocol) .protocol $tls }}}
{{- end }}
{{- end -}}

apiVersion: v1
kind: Service
metadata:
  {{- include "squidgate.metadata" . | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  selector:
    {{- include "squidgate.selector" . | nindent 4 }}
  ports:
  {{- include "squidgate.authorizationPorts" . | nindent 2 }}
  - {name: http-ops, port: 9002, targetPort: http-ops, appProtocol: http}
  {{- if .Values.console.enabled }}
  - {name: http-console, port: 9004, targetPort: http-console, appProtocol: http}
  {{- end }}
{{- if .Values.service.headless }}
---
# A second Service, since clusterIP cannot change in an upgrade. It has no ops
# port, so that no pod is scraped twice.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "squidgate.name" . }}-headless
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "squidgate.labels" . | nindent 4 }}
spec:
  clusterIP: None
  selector:
    {{- include "squidgate.selector" . | nindent 4 }}
  ports:
  {{- include "squidgate.authorizationPorts" . | nindent 2 }}
{{- end }}
