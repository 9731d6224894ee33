# Each target installs what it needs. `make` alone lists them.

SETUP := scripts/setup.sh
UI := ui/dist/index.html
UI_SOURCES := $(shell find ui -type f -not -path 'ui/dist/*' -not -path '*/node_modules/*') package-lock.json
SHELL_SCRIPTS = .ci/run $(shell find . -name '*.sh' -not -path '*/node_modules/*' -not -path '*/target/*' -not -path '*/.venv/*')
# One selection for building, linting and testing, so that no dependency is compiled for two sets of features.
EVERYTHING := --locked --workspace --all-targets
RELEASE := $(or $(CARGO_TARGET_DIR),target)/release
# The tray app is installed where there is a Linux desktop to show it.
KIND ?= $(if $(and $(DISPLAY)$(WAYLAND_DISPLAY),$(filter Linux,$(shell uname))),desktop,headless)

# Node 22 and the linters come from npm.
NPM_BIN := node_modules/.bin
export PATH := $(CURDIR)/$(NPM_BIN):$(PATH)

.PHONY: help run test test-windows lint lint-macos build bench bench-desktop kills fuzz promises screenshots package install uninstall setup
.NOTPARALLEL:

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

run: $(UI) ## Build Holdgate and show a call being held through a sign-in
	@$(SETUP) compiler sandbox
	@if [ -t 0 ] && [ -t 1 ] && { [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ] || [ "$$(uname)" = Darwin ]; }; then \
		$(SETUP) desktop && cargo build --locked -p holdgate -p holdgate-desktop; \
	else \
		cargo build --locked -p holdgate; \
	fi
	@$${CARGO_TARGET_DIR:-target}/debug/holdgate demo

test: setup lint ## Run every linter, the type checkers and every test
	cargo test $(EVERYTHING)
	scripts/test.sh

test-windows: $(UI) ## Build for Windows, and test that build and its installer under Wine
	@$(SETUP) compiler npm windows
	scripts/cross/test-windows.sh $(ONLY)

lint-macos: $(UI) ## Run clippy for macOS
	@$(SETUP) compiler
	scripts/cross/lint-macos.sh

lint: build ## Run every linter and the type checkers
	@$(SETUP) lint npm
	cargo fmt --all --check
	$(NPM_BIN)/prettier --check --log-level=warn .
	$(NPM_BIN)/eslint --max-warnings=0 .
	shellcheck $(SHELL_SCRIPTS)
	$(NPM_BIN)/node scripts/imports/check.ts
	npm run --silent --workspace ui check
	npm run --silent --workspace ui types:check
	cargo clippy $(EVERYTHING) -- -D warnings

build: $(UI) ## Build both programs and the tests, for debugging
	@$(SETUP) compiler desktop
	cargo build $(EVERYTHING)

bench: $(UI) ## Measure a release build beside nginx and two bridges (ONLY=NAME for one part)
	@$(SETUP) compiler npm sandbox bench
	cargo build --locked --release -p holdgate
	scripts/loopback-only.sh $(NPM_BIN)/node bench/run.ts $(ONLY)

bench-desktop: $(UI) ## Measure the memory and idle CPU of the tray app's release build
	@$(SETUP) compiler desktop npm test
	cargo build --locked --release -p holdgate -p holdgate-desktop
	$(NPM_BIN)/node bench/desktop.ts

kills: build ## Kill the gateway 200 times at seeded moments (KILLS=N, SEED=N)
	@$(SETUP) npm
	KILLS=$${KILLS:-200} scripts/test.sh tests/faults/kill.test.mjs

fuzz: ## Fuzz each of our own parsers for a minute (FUZZ_SECONDS=N)
	@$(SETUP) compiler fuzz
	@# The parsers have no unsafe code for a sanitizer to watch, and without one the stable compiler will do.
	for target in $$(cargo fuzz list); do \
		mkdir -p fuzz/corpus/$$target && \
		cargo fuzz run --dev --sanitizer none $$target fuzz/corpus/$$target fuzz/seeds/$$target -- \
			-max_total_time=$${FUZZ_SECONDS:-60} -timeout=10 || exit 1; \
	done

promises: build ## Record this version's API, flags and a home, which later versions must keep working
	@$(SETUP) npm test
	$(NPM_BIN)/node tests/compatibility/record.mjs

package: $(UI) ## Leave a .deb and a tarball of the headless program in dist/
	@$(SETUP) compiler desktop package
	cargo build --locked --release -p holdgate -p holdgate-desktop
	packaging/package.sh $(RELEASE) dist

install: $(UI) ## Install for the current user; KIND=headless leaves the tray app out
	@$(SETUP) compiler sandbox $(filter desktop,$(KIND))
	cargo build --locked --release -p holdgate $(if $(filter desktop,$(KIND)),-p holdgate-desktop)
	rm -rf $(RELEASE)/staged
	packaging/stage.sh $(RELEASE) $(RELEASE)/staged $(KIND)
	packaging/install.sh $(RELEASE)/staged

uninstall: ## Remove what make install put there, and keep your data
	packaging/install.sh --uninstall

screenshots: build ## Make the README's pictures, or with INTO=FOLDER one of every page
	@$(SETUP) npm test
	$(NPM_BIN)/node tests/window/screenshots.mjs $(INTO)

setup: ## Install all that building and testing need
	@$(SETUP) compiler desktop npm lint sandbox test package

$(UI): $(UI_SOURCES)
	@$(SETUP) ui
	npm run --silent --workspace ui build
