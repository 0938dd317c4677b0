# The error rates of docs/results.md: every command with its defaults, on the test sets.
include ../common.mk

CS := $(DATA)/targets/cs
AR := $(DATA)/targets/ar
CZECH := port-0 port-1 port-5 port-25 port-60 train-25 train-60
ARABIC := port-0 port-80
SCORES := $(foreach m,$(CZECH),$(OUT)/cs-$(m).test.json $(OUT)/cs-$(m).test-cv.json) $(ARABIC:%=$(OUT)/ar-%.test.json)

.PHONY: table
table: $(SCORES)
	@for file in $^; do printf '%-24s %5.1f\n' $$(basename $$file .json) $(call wer,$$file); done

$(OUT)/cs-port-0/model.toml $(OUT)/ar-port-0/model.toml: $(OUT)/%-port-0/model.toml:
	$(ASRPORT) port --lexicon $(DATA)/targets/$*/lexicon.txt -o $(@D)

$(OUT)/cs-port-%/model.toml:
	$(ASRPORT) port $(CS)/train-$* --lexicon $(CS)/lexicon.txt -o $(@D)

$(OUT)/ar-port-%/model.toml:
	$(ASRPORT) port $(AR)/train-$* --lexicon $(AR)/lexicon.txt -o $(@D)

$(OUT)/cs-train-%/model.toml:
	$(ASRPORT) train $(CS)/train-$* --lexicon $(CS)/lexicon.txt -o $(@D)

$(OUT)/cs-%.test.json: $(OUT)/cs-%/model.toml
	$(ASRPORT) decode $(<D) $(CS)/test --lm $(CS)/lm.arpa | $(ASRPORT) score $(CS)/test/text - --json > $@

$(OUT)/cs-%.test-cv.json: $(OUT)/cs-%/model.toml
	$(ASRPORT) decode $(<D) $(CS)/test-cv --lm $(CS)/lm.arpa | $(ASRPORT) score $(CS)/test-cv/text - --json > $@

$(OUT)/ar-%.test.json: $(OUT)/ar-%/model.toml
	$(ASRPORT) decode $(<D) $(AR)/test --words $(AR)/lexicon.txt | $(ASRPORT) score $(AR)/test/text - --json > $@
