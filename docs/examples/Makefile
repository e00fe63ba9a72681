# A sensitivity study that is redone only as far as a change requires.
SPEC ?= sensa.yaml
MODEL ?= model.py
OUT := $(basename $(SPEC)).out
# A journal without its design comes from a cache. Repeating a few runs shows whether it is still this model's.
RUN_OPTIONS ?= $(if $(HAS_DESIGN),,--verify)
HAS_DESIGN := $(wildcard $(OUT)/design.csv)

.PHONY: all baseline check report
# A results file with failed runs must not look finished. The runs themselves stay in the journal.
.DELETE_ON_ERROR:

all: $(OUT)/indices.json
report: $(OUT)/report.html

# --force sets a different design aside; rows that were run before are not run again.
$(OUT)/design.csv: $(SPEC)
	sensa sample $(SPEC) --force

$(OUT)/results.csv: $(OUT)/design.csv $(MODEL)
	sensa run $(SPEC) $(RUN_OPTIONS)

$(OUT)/indices.json: $(OUT)/results.csv
	sensa analyze $(SPEC) --format json -o $@

$(OUT)/report.html: $(OUT)/results.csv
	sensa report $(SPEC) -o $@

# Accepts the present indices. Commit baseline.json.
baseline: $(OUT)/indices.json
	sensa analyze $(SPEC) --format json -o baseline.json

check: $(OUT)/results.csv
	sensa check $(SPEC) --baseline baseline.json --junit $(OUT)/junit.xml --format markdown -o $(OUT)/check.md
