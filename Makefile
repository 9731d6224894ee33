# Each target installs what it needs. `make` alone lists them.

SETUP := scripts/setup.sh
UI := ui/dist/index.html
UI_SOURCES := $(shell find ui -type f -not -path 'ui/dist/*' -not -path '*/node_modules/*') package-lock.json
SHELL_SCRIPTS = .ci/run $(shell find . -name '*.sh' -not -path '*/node_modules/*' -not -path '*/target/*' -not -path '*/.venv/*')
# One selection for building, linting and testing, so that no dependency is compiled for two sets of features.
EVERYTHING := --locked --workspace --all-targets

# Node 22 and the linters come from npm.
NPM_BIN := $(CURDIR)/node_modules/.bin
export PATH := $(NPM_BIN):$(PATH)

.PHONY: help run test lint build bench setup
.NOTPARALLEL:

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

run: $(UI) ## Build Holdgate and show a call being held through a sign-in
	@$(SETUP) compiler
	@if [ -t 0 ] && [ -t 1 ] && { [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ] || [ "$$(uname)" = Darwin ]; }; then \
		$(SETUP) desktop && cargo build --locked -p holdgate -p holdgate-desktop; \
	else \
		cargo build --locked -p holdgate; \
	fi
	@$${CARGO_TARGET_DIR:-target}/debug/holdgate demo

test: lint ## Run every linter, the type checkers and every test
	@$(SETUP) test
	cargo test $(EVERYTHING)
	scripts/test.sh

lint: build ## Run every linter and the type checkers
	@$(SETUP) lint npm
	cargo fmt --all --check
	$(NPM_BIN)/prettier --check --log-level=warn .
	$(NPM_BIN)/eslint --max-warnings=0 .
	shellcheck $(SHELL_SCRIPTS)
	npm run --silent --workspace ui check
	npm run --silent --workspace ui types:check
	cargo clippy $(EVERYTHING) -- -D warnings

build: $(UI) ## Build both programs and the tests, for debugging
	@$(SETUP) compiler desktop
	cargo build $(EVERYTHING)

bench: $(UI) ## Measure a release build beside nginx and mcp-remote
	@$(SETUP) compiler npm bench
	cargo build --locked --release -p holdgate
	$(NPM_BIN)/node bench/run.ts

setup: ## Install all that the other targets need
	$(SETUP) compiler desktop npm lint test bench

$(UI): $(UI_SOURCES)
	@$(SETUP) ui
	npm run --silent --workspace ui build
