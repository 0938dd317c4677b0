# The word errors of docs/results.md: every command with its defaults, on the test sets.
include ../common.mk

CS := $(DATA)/targets/cs
AR := $(DATA)/targets/ar
CZECH ?= port-0 port-1 port-5 port-25 port-60 train-25 train-60 neural-0 neural-1 neural-5 neural-25 neural-60
ARABIC ?= port-0 port-80 neural-0 neural-80
ONLINE ?= unsupervised-646 unsupervised-7200 supervised-2000
SCORES := $(foreach m,$(CZECH),$(OUT)/cs-$(m).test.json $(OUT)/cs-$(m).test-cv.json)
SCORES += $(foreach m,$(ARABIC) $(ONLINE),$(OUT)/ar-$(m).test.json)

# A model is called LANGUAGE-METHOD-AMOUNT.
part = $(word $(1),$(subst -, ,$*))
language = $(DATA)/targets/$(call part,1)
method = $(patsubst neural,port --neural,$(call part,2))
speech = $(patsubst %,$(language)/train-%,$(filter-out 0,$(call part,3)))

.PHONY: table
table: $(SCORES)
	@for file in $^; do printf '%-28s %5.1f\n' $$(basename $$file .json) $(call wer,$$file); done

$(OUT)/%/model.toml:
	$(ASRPORT) $(method) $(speech) --lexicon $(language)/lexicon.txt -o $(@D)

$(ONLINE:%=$(OUT)/ar-%/model.toml): $(OUT)/%/model.toml: $(OUT)/ar-port-0/model.toml
	$(ASRPORT) adapt-online $(<D) $(AR)/train --words $(AR)/lexicon.txt --order $(AR)/train-order.txt \
		$(addprefix --,$(filter unsupervised,$(call part,2))) --limit $(call part,3) -o $(@D) > /dev/null

$(OUT)/cs-%.test.json: $(OUT)/cs-%/model.toml
	$(ASRPORT) decode $(<D) $(CS)/test --lm $(CS)/lm.arpa | $(ASRPORT) score $(CS)/test/text - --json > $@

$(OUT)/cs-%.test-cv.json: $(OUT)/cs-%/model.toml
	$(ASRPORT) decode $(<D) $(CS)/test-cv --lm $(CS)/lm.arpa | $(ASRPORT) score $(CS)/test-cv/text - --json > $@

$(OUT)/ar-%.test.json: $(OUT)/ar-%/model.toml
	$(ASRPORT) decode $(<D) $(AR)/test --words $(AR)/lexicon.txt | $(ASRPORT) score $(AR)/test/text - --json > $@
