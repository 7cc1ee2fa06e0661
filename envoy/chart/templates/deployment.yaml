{{- include "squidgate.checks" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "squidgate.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  # A pod with a bad policy or bad settings exits, and must not have replaced a good one.
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      {{- include "squidgate.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "squidgate.selector" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "squidgate.name" . }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdown.drainDelaySeconds .Values.shutdown.timeoutSeconds 5 }}
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $key := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
      {{- with .Values.topologySpreadConstraints }}
      {{- toYaml . | nindent 6 }}
      {{- else }}
      {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
      - topologyKey: {{ . }}
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            {{- include "squidgate.selector" $ | nindent 12 }}
      {{- end }}
      {{- end }}
      containers:
      - name: squidgate
        {{- with .Values.image }}
        image: "{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag }}{{ end }}"
        imagePullPolicy: {{ .pullPolicy }}
        {{- end }}
        args: [serve]
        env:
        {{- include "squidgate.env" . | trim | nindent 8 }}
        ports:
        - {name: grpc, containerPort: 9001}
        - {name: http-ops, containerPort: 9002}
        {{- if .Values.httpChecks.enabled }}
        - {name: http-checks, containerPort: 9003}
        {{- end }}
        {{- if .Values.console.enabled }}
        - {name: http-console, containerPort: 9004}
        {{- end }}
        startupProbe:
          httpGet: {path: /healthz, port: http-ops}
          periodSeconds: 1
          failureThreshold: 60
        # Not /readyz: a restart does not mend an issuer that is down.
        livenessProbe:
          httpGet: {path: /healthz, port: http-ops}
          timeoutSeconds: 3
        readinessProbe:
          httpGet: {path: /readyz, port: http-ops}
          periodSeconds: 2
          timeoutSeconds: 2
        # A bad policy is reported on standard error, and so shows in "kubectl describe".
        terminationMessagePolicy: FallbackToLogsOnError
        resources:
          {{- toYaml .Values.resources | nindent 10 }}
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities: {drop: [ALL]}
        volumeMounts:
        # No subPath: the kubelet never updates such a mount.
        - {name: policy, mountPath: /etc/squidgate/policy, readOnly: true}
        {{- if .Values.tls.secretName }}
        - {name: tls, mountPath: /etc/squidgate/tls, readOnly: true}
        {{- end }}
        {{- with .Values.extraVolumeMounts }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumes:
      - name: policy
        configMap:
          name: {{ .Values.policy.existingConfigMap | default (include "squidgate.name" .) | quote }}
      {{- with .Values.tls.secretName }}
      - name: tls
        secret:
          secretName: {{ quote . }}
      {{- end }}
      {{- with .Values.extraVolumes }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
