# Character errors on four field corpora against minutes of speech, with no lexicon and no other text.
include ../common.mk

UNHEARD := gronings voices conversations
SETS ?= mboshi-10 mboshi-25 mboshi-60 mboshi-all kichwa $(UNHEARD)
PART ?= test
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
flags = $(addprefix --,$(filter neural thorough,$(call system,$(1)))) $(PORT_FLAGS)
minutes = $(lastword $(subst =, ,$(filter $(call set_of,$(1))=%,$(MINUTES))))
MINUTES := mboshi-10=10 mboshi-25=25 mboshi-60=60 mboshi-all=231 kichwa=21 gronings=12 voices=19 conversations=5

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

# Sets with unheard speakers. Each has the parts train, dev and test.
SUBSET = $(PYTHON) subset.py

$(OUT)/data/gronings:
	$(foreach part,train dev test,$(SUBSET) $(DATA)/targets/gronings/$(part) . $@/$(part) &&) true

$(OUT)/data/voices: | $(MBOSHI_SETS)
	$(SUBSET) $(MBOSHI_SETS)/train-25 '^mb[am]' $@/train
	$(SUBSET) $(MBOSHI_SETS)/train-25 '^mbk' $@/dev
	$(SUBSET) $(MBOSHI_SETS)/test '^mbk' $@/test

$(OUT)/data/conversations:
	$(SUBSET) $(DATA)/conversations 'talk[1237]-' $@/train
	$(SUBSET) $(DATA)/conversations 'talk[46]-' $@/dev
	$(SUBSET) $(DATA)/conversations 'talk[58]-' $@/test

define unheard_set
$(OUT)/$(1)-%/model.toml: | $(OUT)/data/$(1)
	$(ASRPORT) port $(OUT)/data/$(1)/train $$(call flags,$$*) -o $$(@D)

$(OUT)/$(1)-%.json: $(OUT)/$(1)-%/model.toml
	$(ASRPORT) decode $$(<D) $(OUT)/data/$(1)/$(PART) -o $$(basename $$@).txt
	$$(SCORE) $(OUT)/data/$(1)/$(PART)/text $$(basename $$@).txt > $$@
endef
$(foreach set,$(UNHEARD),$(eval $(call unheard_set,$(set))))

# Rounds of correction: each adds five minutes of Mboshi, and updates the last round's model.
ROUNDS ?= 15 20 25

.PHONY: rounds
rounds: $(OUT)/mboshi-10-neural/model.toml
	@model=$(<D); for minutes in $(ROUNDS); do \
	    $(SUBSET) $(MBOSHI_SETS)/train-60 . $(OUT)/data/round-$$minutes $$minutes && \
	    $(ASRPORT) port $(OUT)/data/round-$$minutes --update $$model -o $(OUT)/round-$$minutes && \
	    model=$(OUT)/round-$$minutes && \
	    $(ASRPORT) decode $$model $(MBOSHI_SETS)/test | $(SCORE) $(MBOSHI_SETS)/test/text - > $$model.json && \
	    echo $$minutes minutes: $(call wer,$$model.json) || exit 1; \
	done
