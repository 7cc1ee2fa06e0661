# It has no rights. It is the gate's identity in a mesh.
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "squidgate.metadata" . | nindent 2 }}
automountServiceAccountToken: false
