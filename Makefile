# Everything built here goes to .build/; only `make install` touches your R library.
BUILD := $(CURDIR)/.build
LIBRARY := $(BUILD)/library
OUTPUT ?= report

export CARGO_TARGET_DIR ?= $(BUILD)/target
export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
# Passed through the environment, so that no file name is read as a command.
override STUDY := $(value STUDY)
override OUTPUT := $(value OUTPUT)
export STUDY OUTPUT

.PHONY: report test bench validate fuzz install document build setup-run setup-develop

report: setup-run
	@$(MAKE) --no-print-directory build
	@Rscript tools/report.R

test: setup-develop
	@$(MAKE) --no-print-directory build
	@bash tools/test.sh

bench: setup-develop
	@$(MAKE) --no-print-directory build
	@Rscript bench/run.R performance $(ONLY)

validate: setup-develop
	@$(MAKE) --no-print-directory build
	@Rscript bench/run.R validation $(ONLY)

fuzz: setup-develop
	@bash tools/fuzz.sh $(FUZZ_SECONDS)

install: setup-run
	@Rscript tools/install.R

# Regenerates R/extendr-wrappers.R, NAMESPACE and man/.
document:
	@$(MAKE) --no-print-directory build INSTALL_FLAGS=--no-test-load
	@Rscript tools/document.R
	@$(MAKE) --no-print-directory build

build:
	@mkdir -p "$(LIBRARY)"
	@echo "Building cytopoint (the first build takes a few minutes)"
	@R CMD INSTALL $(INSTALL_FLAGS) --library="$(LIBRARY)" . > "$(BUILD)/install.log" 2>&1 || \
	  { cat "$(BUILD)/install.log"; exit 1; }

setup-run:
	@bash tools/setup.sh run

setup-develop:
	@bash tools/setup.sh develop
