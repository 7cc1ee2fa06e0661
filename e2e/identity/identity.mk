# Real issuers in front of the gate, set up by the recipes in docs/identity.md.

# Keycloak's makers publish the server to Maven Central.
KEYCLOAK_VERSION := 26.7.3
KEYCLOAK_SHA256 := 77657f30b7e90d70f727712ce1c967f430fd6a5e9f458d32d8c6df0635345f47
export KEYCLOAK_HOME := $(TOOLS)/keycloak-$(KEYCLOAK_VERSION)
export OIDC_PROVIDER_DIR := $(TOOLS)/oidc-provider

.PHONY: test-identity

# RUN=Name runs the tests that match.
test-identity: $(NEED_ENVOY) $(SUPABASE_DIR)/package-lock.json kubernetes-tools $(KEYCLOAK_HOME)/installed $(OIDC_PROVIDER_DIR)/package-lock.json
	cd e2e/identity && go test -count=1 -timeout 30m -run '$(RUN)' ./...

# The marker is written last, so that an interrupted install is done again.
$(KEYCLOAK_HOME)/installed:
	@command -v java >/dev/null && command -v mvn >/dev/null || { \
		echo 'Keycloak needs Java 17 or later, and Maven to fetch it. On Debian: apt-get install default-jre-headless maven' >&2; exit 1; }
	@echo 'Installing Keycloak $(KEYCLOAK_VERSION) into .tools'
	@rm -rf $(@D) && mkdir -p $(@D) && cd $(@D) && archive=keycloak-quarkus-dist-$(KEYCLOAK_VERSION).tar.gz \
		&& mvn --batch-mode --quiet dependency:copy -DoutputDirectory=. \
			-Dartifact=org.keycloak:keycloak-quarkus-dist:$(KEYCLOAK_VERSION):tar.gz \
		&& echo "$(KEYCLOAK_SHA256)  $$archive" | sha256sum --check --quiet \
		&& tar -xzf $$archive --strip-components=1 && rm $$archive
	@touch $@

$(OIDC_PROVIDER_DIR)/package-lock.json: e2e/identity/oidc-provider/package-lock.json
	mkdir -p $(@D) && cp $(<D)/package.json $< $(@D)
	cd $(@D) && npm ci --silent --ignore-scripts || { rm -f $@; exit 1; }
