# Bub, Köhler and Imperl: four seeds learn the Arabic digits at 8 kHz from 646 words.
include $(dir $(lastword $(MAKEFILE_LIST)))../common.mk
.DEFAULT_GOAL := table
include $(ROOT)/recipes/bub-online/seeds.mk

SEEDS := de en es multilingual
RULES := bayesian constant outer supervised default
HELD_OUT ?= test

bayesian := --unsupervised --gate 0 --units diphone --rule bayesian
constant := --unsupervised --gate 0 --units diphone --rule constant
outer := $(bayesian) --outer
supervised := --units diphone --rule bayesian
default := --unsupervised

.PHONY: table
table: $(foreach seed,$(SEEDS),$(RULES:%=$(OUT)/$(seed).%.tsv))
	@printf '%-12s' '% correct'; printf '%14s' $(SEEDS); echo
	@printf '%-12s' seed; for seed in $(SEEDS); do $(call correct,NR == 2,$(OUT)/$$seed.default.tsv); done; echo
	@for rule in $(RULES); do printf '%-12s' $$rule; \
	  for seed in $(SEEDS); do $(call correct,NR > 2,$(OUT)/$$seed.$$rule.tsv); done; echo; done

correct = awk '$(1) { wer = $$3 } END { printf "%14.1f", 100 - wer }' $(2)

# The digits of a data folder, as a data folder.
$(OUT)/digits-%/wav.scp:
	mkdir -p $(@D)
	LC_ALL=C awk 'NR == FNR { digit[$$1]; next } $$2 in digit' $(AR)/digits.txt $(AR)/$*/text > $(@D)/text
	$(call subset,$(AR)/$*)

$(OUT)/order.txt: $(OUT)/digits-train/wav.scp
	awk 'NR == FNR { kept[$$1]; next } $$1 in kept' $< $(AR)/train-order.txt > $@

# SEED.RULE.tsv is a learning curve.
.SECONDEXPANSION:
$(OUT)/%.tsv: $(OUT)/ported-$$(basename $$*) $(OUT)/order.txt $(OUT)/digits-$(HELD_OUT)/wav.scp
	$(ASRPORT) adapt-online $< $(OUT)/digits-train --order $(OUT)/order.txt --limit 646 --words $(AR)/digits.txt \
	  $($(subst .,,$(suffix $*))) --held-out $(OUT)/digits-$(HELD_OUT) --every 200 --curve $@ -o $(OUT)/$* > $(OUT)/$*.heard
