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

.PHONY: report test bench validate fuzz cross install tarball check site sweep record document build setup-run setup-develop

report: setup-run
	@$(MAKE) --no-print-directory build
	@Rscript tools/report.R

test: setup-run
	@bash tools/test.sh

bench: setup-develop
	@$(MAKE) --no-print-directory build
	@Rscript bench/run.R performance $(ONLY)

validate: setup-develop
	@$(MAKE) --no-print-directory build
	@Rscript bench/run.R validation $(ONLY)

fuzz: setup-develop
	@$(MAKE) --no-print-directory build
	@bash tools/fuzz.sh $(FUZZ_SECONDS)

cross:
	@bash tools/setup.sh cross
	@bash tools/cross.sh

install: setup-run
	@Rscript tools/install.R

tarball:
	@bash tools/setup.sh tarball
	@bash tools/tarball.sh

# CRAN's check of the source package. The PDF manual needs LaTeX, and is left out without it.
check: tarball
	@cd "$(BUILD)" && env -u CARGO_TARGET_DIR -u R_LIBS -u NOT_CRAN R_RD4PDF=times,hyper \
	  R CMD check --as-cran $(if $(shell command -v pdflatex),,--no-manual) cytopoint_*.tar.gz

sweep: setup-develop
	@$(MAKE) --no-print-directory build
	@Rscript tools/sweep.R $(ONLY)

record:
	@Rscript tools/release.R

site: setup-develop
	@$(MAKE) --no-print-directory build
	@Rscript tools/site.R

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
