apiVersion: v2
name: squidgate
description: An external authorization server for Envoy
type: application
version: 0.3.0
kubeVersion: ">=1.27.0-0"
