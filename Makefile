VENV := target/venv
TOOLS := $(VENV)/installed

.PHONY: run test lint

run:
	cargo run --locked --release

test: $(TOOLS)
	@for tool in curl jq; do command -v $$tool >/dev/null || { echo "make test needs $$tool; please install it"; exit 1; }; done
	cargo test --locked --workspace

lint: $(TOOLS)
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check --no-cache tests
	$(VENV)/bin/ruff format --no-cache --check tests
	$(VENV)/bin/shellcheck .ci/run

$(TOOLS): tests/python/requirements.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@
