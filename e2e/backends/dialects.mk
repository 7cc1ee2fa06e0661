# The OData and JSON:API servers, and the usual clients of each dialect, for test-backends.

export SERVERS_DIR := $(TOOLS)/python-servers
export CLIENTS_DIR := $(TOOLS)/api-clients

test-backends: $(SERVERS_DIR)/requirements.txt $(CLIENTS_DIR)/package-lock.json

$(SERVERS_DIR)/requirements.txt: e2e/backends/servers/requirements.txt
	@echo 'Installing odatapy, Django REST framework, safrs and the postgrest client into .tools'
	@rm -rf $(@D)
	@PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --disable-pip-version-check --no-deps --no-compile --target $(@D) -r $<
	@cp $< $@

$(CLIENTS_DIR)/package-lock.json: e2e/backends/clients/package-lock.json
	mkdir -p $(@D) && cp $(<D)/package.json $< $(@D)
	cd $(@D) && npm ci --silent --ignore-scripts || { rm -f $@; exit 1; }
