VENV := target/venv
TOOLS := $(VENV)/installed
UPDATERS := tests/updaters/node_modules
BIOME := node_modules/.bin/biome
# The style of Start9's own packages, at the width of our Rust.
TS_STYLE := --indent-style=space --line-width=100 --javascript-formatter-quote-style=single \
	--semicolons=as-needed
TS_SOURCES := startos tests/startos clients tests/clients $(wildcard tests/updaters/*.cjs)
TS_TESTS := target/startos-tests
BTCPAY_PORT ?= 14142
ARCHES := x86 arm
SDK_MAKEFILE := node_modules/@start9labs/start-sdk/s9pk.mk

# Each tool's Debian package has the tool's own name.
need = for tool in $(1); do command -v $$tool >/dev/null || \
	{ echo "make $@ needs $$tool on PATH; on Debian: sudo apt-get install $$tool"; exit 1; }; done

.PHONY: run btcpay demo bench test test-startos openapi lint format check-image check-arm

run:
	cargo run --locked --release

btcpay:
	cargo run --locked --package btcpay-standin -- $(BTCPAY_PORT)

demo:
	cargo run --locked --example demo

bench: $(TOOLS)
	@$(call need,wrk nginx python3)
	cargo build --locked --release
	cargo build --locked --profile ceiling --package bare
	python3 -B scripts/bench

test: $(TOOLS) $(UPDATERS)
	@$(call need,curl jq chromium rsync)
	cargo test --locked --workspace
	$(MAKE) test-startos

# Drives the bundle against the binary that KEYSAT_BINARY names, or else against the one that the
# Rust tests build. A plain `cargo build` has other features, and would compile everything again.
test-startos: javascript/index.js
	@$(call need,jq rsync)
	$(if $(KEYSAT_BINARY),,cargo test --locked --workspace --no-run)
	rm -rf $(TS_TESTS)
	npx tsc --project tests/startos
	node --test --test-reporter=spec $(TS_TESTS)/*.test.js

# Writes docs/openapi.json anew from the routes.
openapi:
	UPDATE_SNAPSHOT=1 cargo test --locked --test it openapi::

lint: $(TOOLS) node_modules
	cargo fmt --all --check
	rustfmt --check --edition 2024 clients/licensing.rs
	@! git grep -nP "(*UTF)^.{101}" -- "*.rs" || \
		{ echo "rustfmt skips whatever holds a line of over 100 characters"; exit 1; }
	cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
	$(VENV)/bin/ruff check --no-cache clients tests examples scripts
	$(VENV)/bin/ruff format --no-cache --check clients tests examples scripts
	$(VENV)/bin/mypy --strict --cache-dir target/mypy clients/licensing.py clients/usage/app.py
	$(VENV)/bin/shellcheck .ci/run $$(grep -l '^#!.*sh$$' scripts/* --directories=skip)
	$(BIOME) lint --error-on-warnings static
	$(BIOME) check --error-on-warnings $(TS_STYLE) $(TS_SOURCES)
	npx tsc --noEmit
	npx tsc --project clients
	npx tsc --noEmit --project tests/startos
	@! grep -m1 '"resolved"' package-lock.json tests/updaters/package-lock.json || \
		{ echo "The lock file names a registry; run: npm install --omit-lockfile-registry-resolved"; exit 1; }

format: $(TOOLS) node_modules
	cargo fmt --all
	rustfmt --edition 2024 clients/licensing.rs
	$(VENV)/bin/ruff format --no-cache clients tests examples scripts
	$(BIOME) check --write $(TS_STYLE) $(TS_SOURCES)

check-image:
	@$(call need,buildah curl jq)
	scripts/check-image

check-arm:
	scripts/check-arm

$(TOOLS): tests/python/requirements.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@

$(UPDATERS): tests/updaters/package-lock.json
	@$(call need,npm)
	npm ci --prefix tests/updaters --ignore-scripts
	touch $@

# The SDK brings the rules for the bundle and the .s9pk. Until it is installed, these fetch it.
ifneq ($(wildcard $(SDK_MAKEFILE)),)
include $(SDK_MAKEFILE)

# The SDK repacks only when the wrapper or git's index changes, and knows nothing of what goes into
# the image. The folders are listed too, since removing a file changes only them.
IMAGE_SOURCES := Dockerfile .dockerignore $(shell find $$(sed -n 's/^!//p' .dockerignore))
$(addprefix $(BASE_NAME),.s9pk _x86_64.s9pk _aarch64.s9pk): $(IMAGE_SOURCES)
else
.PHONY: node_modules
node_modules:
	@$(call need,npm)
	npm ci

javascript/index.js $(ARCHES) universal install: node_modules
	$(MAKE) $@
endif
