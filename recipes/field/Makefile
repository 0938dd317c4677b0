# Character errors on two field corpora against minutes of speech, with no lexicon and no other text.
include ../common.mk

SETS ?= mboshi-10 mboshi-25 mboshi-60 mboshi-all kichwa
SYSTEMS ?= mixtures neural
PICTURE ?= $(OUT)/errors.svg
PYTHON ?= python

MBOSHI_SETS := $(if $(MBOSHI),$(OUT)/data,$(DATA)/targets)/mboshi
KICHWA_SETS := $(if $(KILLKAN),$(OUT)/data,$(DATA)/targets)/kichwa
RUNS := $(foreach set,$(SETS),$(SYSTEMS:%=$(set)-%))
SCORE = $(ASRPORT) score --unit character --spaces --strip-punctuation --json

# The parts of a run's name, such as mboshi-10-neural.
system = $(lastword $(subst -, ,$(1)))
set_of = $(patsubst %-$(call system,$(1)),%,$(1))
flags = $(if $(filter neural,$(call system,$(1))),--neural) $(PORT_FLAGS)
minutes = $(patsubst mboshi-%,%,$(patsubst mboshi-all,231,$(patsubst kichwa,21,$(call set_of,$(1)))))

# The table is always written anew, because SETS and SYSTEMS may have changed.
.PHONY: all table plot $(OUT)/errors.tsv
all: table plot

table: $(OUT)/errors.tsv
	@awk '{ printf "%-12s %-10s %7s %6s\n", $$1, $$2, $$3, $$4 }' $<

plot: $(OUT)/errors.tsv
	$(PYTHON) plot.py $< $(PICTURE)

$(OUT)/errors.tsv: $(RUNS:%=$(OUT)/%.json)
	@printf 'set\tsystem\tminutes\tCER\n' > $@
	@LC_ALL=C env printf '%s\t%s\t%s\t%.1f\n' $(foreach run,$(RUNS), \
	    $(call set_of,$(run)) $(call system,$(run)) $(call minutes,$(run)) "$(call wer,$(OUT)/$(run).json)") >> $@

$(OUT)/data/mboshi:
	$(PYTHON) prepare.py mboshi "$(MBOSHI)" $@

$(OUT)/data/kichwa:
	$(PYTHON) prepare.py kichwa "$(KILLKAN)" $@

$(DATA)/targets/mboshi $(DATA)/targets/kichwa:
	$(error $@ is missing: name your checkouts with MBOSHI= and KILLKAN=, or choose other SETS)

$(OUT)/mboshi-%/model.toml: | $(MBOSHI_SETS)
	$(ASRPORT) port $(MBOSHI_SETS)/train-$(call set_of,$*) $(call flags,$*) -o $(@D)

$(OUT)/kichwa-%/model.toml: | $(KICHWA_SETS)
	$(ASRPORT) port $(KICHWA_SETS)/train $(call flags,$*) -o $(@D)

$(OUT)/mboshi-%.txt: $(OUT)/mboshi-%/model.toml
	$(ASRPORT) decode $(<D) $(MBOSHI_SETS)/test -o $@

$(OUT)/kichwa-%.txt: $(OUT)/kichwa-%/model.toml
	$(ASRPORT) decode $(<D) $(KICHWA_SETS)/dev -o $@

$(OUT)/mboshi-%.json: $(OUT)/mboshi-%.txt
	$(SCORE) $(MBOSHI_SETS)/test/text $< > $@

$(OUT)/kichwa-%.json: $(OUT)/kichwa-%.txt
	$(SCORE) $(KICHWA_SETS)/dev.txt $< > $@
