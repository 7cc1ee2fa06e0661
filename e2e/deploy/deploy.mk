HELM_VERSION := v4.3.2
HELM := $(TOOLS)/helm-$(HELM_VERSION)/helm

.PHONY: test-deploy

# The first run compiles the gate for four platforms, hence the long timeout.
test-deploy: $(HELM) $(NEED_ENVOY)
	cd e2e/deploy && HELM_BIN='$(HELM)' go test -count=1 -timeout 45m ./...

$(HELM):
	GOBIN=$(@D) go install helm.sh/helm/v4/cmd/helm@$(HELM_VERSION)
