# Installing, and the archives of a release. VERSION comes from the Makefile.
PREFIX ?= /usr/local
DIST ?= dist
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

# -trimpath keeps the builder's directories out of what is handed to others.
RELEASE_BUILD = CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'
RELEASE_FILES = $(wildcard README.md docs) envoy examples/policy
# macOS has only the second.
SHA256 = $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)

.PHONY: install dist

install:
	$(RELEASE_BUILD) -o bin/squidgate ./cmd/squidgate
	mkdir -p '$(DESTDIR)$(PREFIX)/bin'
	install -m 0755 bin/squidgate '$(DESTDIR)$(PREFIX)/bin/squidgate'

# Archives of an earlier run go first, so that SHA256SUMS lists one release.
# COPYFILE_DISABLE stops macOS's tar from adding ._ files.
dist:
	mkdir -p '$(DIST)'
	rm -f '$(DIST)'/squidgate_*.tar.gz '$(DIST)/SHA256SUMS'
	set -e; stage=$$(mktemp -d); trap 'rm -rf "$$stage"' EXIT; \
	tar -cf "$$stage/files.tar" $(RELEASE_FILES); \
	for platform in $(PLATFORMS); do \
		os=$${platform%/*}; arch=$${platform#*/}; name='squidgate_$(subst /,-,$(VERSION))'_$${os}_$$arch; \
		GOOS=$$os GOARCH=$$arch $(RELEASE_BUILD) -o "$$stage/$$name/squidgate" ./cmd/squidgate; \
		tar -xf "$$stage/files.tar" -C "$$stage/$$name"; \
		COPYFILE_DISABLE=1 tar -czf '$(DIST)'/"$$name.tar.gz" -C "$$stage" "$$name"; \
	done
	cd '$(DIST)' && $(SHA256) squidgate_*.tar.gz > SHA256SUMS
