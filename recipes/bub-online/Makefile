# Bub, Köhler and Imperl, at 8 kHz: an Arabic seed learns new Arabic words, and four foreign seeds learn the digits.
include $(dir $(lastword $(MAKEFILE_LIST)))../common.mk
.DEFAULT_GOAL := table
include $(ROOT)/recipes/bub-online/seeds.mk

SEEDS := de en es multilingual
RULES := bayesian constant outer supervised default

bayesian := --unsupervised --gate 0 --units diphone --rule bayesian
constant := --unsupervised --gate 0 --units diphone --rule constant
outer := $(bayesian) --outer
supervised := --units diphone --rule bayesian
supervised-constant := --units diphone --rule constant
supervised-outer := $(supervised) --outer
default := --unsupervised

TASK_RULES := bayesian constant supervised supervised-constant supervised-outer
TASK_POINTS := 0 200 400 1000

.PHONY: table new-task new-language
table: new-task new-language

new-task: $(TASK_RULES:%=$(OUT)/rules/%.tsv)
	@$(call heading,$(TASK_POINTS))
	@for rule in $(TASK_RULES); do $(call row,$$rule,$(OUT)/rules/$$rule.tsv,$(TASK_POINTS)); done

new-language: $(foreach seed,$(SEEDS),$(RULES:%=$(OUT)/$(seed).%.tsv))
	@printf '%-12s' '% correct'; printf '%14s' $(SEEDS); echo
	@printf '%-12s' seed; for seed in $(SEEDS); do $(call correct,NR == 2,$(OUT)/$$seed.default.tsv); done; echo
	@for rule in $(RULES); do printf '%-12s' $$rule; \
	  for seed in $(SEEDS); do $(call correct,NR > 2,$(OUT)/$$seed.$$rule.tsv); done; echo; done

correct = awk '$(1) { wer = $$3 } END { printf "%14.1f", 100 - wer }' $(2)

# The digits of a data folder, as a data folder.
$(OUT)/digits-%/wav.scp:
	mkdir -p $(@D)
	$(call saying,$(AR)/digits.txt,$(AR)/$*/text) > $(@D)/text
	$(call subset,$(AR)/$*)

$(OUT)/rules/%.tsv: $(NEW_TASK_NEEDS)
	mkdir -p $(@D)
	$(ASRPORT) adapt-online $(NEW_TASK) --limit 1000 $($*) --every 200 --curve $@ -o $(@D)/$* > $(@D)/$*.heard

# SEED.RULE.tsv is a learning curve.
.SECONDEXPANSION:
$(OUT)/%.tsv: $(OUT)/ported-$$(basename $$*) $(OUT)/digits.order $(OUT)/digits-$(HELD_OUT)/wav.scp
	$(ASRPORT) adapt-online $< $(OUT)/digits-train --order $(OUT)/digits.order --limit 646 --words $(AR)/digits.txt \
	  $($(subst .,,$(suffix $*))) --held-out $(OUT)/digits-$(HELD_OUT) --every 200 --curve $@ -o $(OUT)/$* > $(OUT)/$*.heard
