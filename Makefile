VENV := target/venv
TOOLS := $(VENV)/installed
BIOME := npx --yes @biomejs/biome@2.6.9

# Each tool's Debian package has the tool's own name.
need = for tool in $(1); do command -v $$tool >/dev/null || \
	{ echo "make $@ needs $$tool on PATH; on Debian: sudo apt-get install $$tool"; exit 1; }; done

.PHONY: run demo test lint

run:
	cargo run --locked --release

demo:
	cargo run --locked --example demo

test: $(TOOLS)
	@$(call need,curl jq chromium)
	cargo test --locked --workspace

lint: $(TOOLS)
	@$(call need,npm)
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check --no-cache tests
	$(VENV)/bin/ruff format --no-cache --check tests
	$(VENV)/bin/shellcheck .ci/run
	$(BIOME) lint --error-on-warnings static

$(TOOLS): tests/python/requirements.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@
