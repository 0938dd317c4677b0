# Bub and Höge: a generalist learns Arabic words by adaptation and splitting, beside specialists trained on the same speech.
include $(dir $(lastword $(MAKEFILE_LIST)))../common.mk
.DEFAULT_GOAL := table
include $(ROOT)/recipes/bub-online/seeds.mk

RUNS := monophone diphone published-alone published splitting-alone splitting merging unsupervised unsupervised-splitting \
  bayesian bayesian-splitting
SPECIALISTS := mono tri

RULE := --rule constant --units seed
monophone := adapt-online $(RULE)
diphone := adapt-online --rule constant --units diphone
# The paper's rule. Its threshold, 2 bits, was chosen on `dev` of the new task.
PUBLISHED := --published --threshold 80
published-alone := split $(PUBLISHED) --rule none --units seed
published := split $(PUBLISHED) $(RULE)
splitting-alone := split --rule none --units seed
splitting := split $(RULE)
merging := split $(RULE) --merge
unsupervised := adapt-online $(RULE) --unsupervised
unsupervised-splitting := split $(RULE) --unsupervised
bayesian := adapt-online --rule bayesian --units seed
bayesian-splitting := split --rule bayesian --units seed

points.new-task := 0 1500 3000
points.new-language := 0 2000 7000

.PHONY: table new-task new-language own-speech
table: new-task new-language own-speech

new-task new-language: %: $(foreach run,$(RUNS),$(OUT)/%/$(run).tsv) $(foreach one,$(SPECIALISTS),$(OUT)/%/$(one).json)
	@$(call heading,$(points.$*))
	@for run in $(RUNS); do $(call row,$$run,$(OUT)/$*/$$run.tsv,$(points.$*)); done
	@for context in $(SPECIALISTS); do awk -v name="specialist, $${context}phone" \
	  -v wer=$(call wer,$(OUT)/$*/$$context.json) 'BEGIN { printf "%-24s%24.1f\n", name, 100 - wer }'; done

$(OUT)/new-task/%.tsv: $(NEW_TASK_NEEDS)
	mkdir -p $(@D)
	$(ASRPORT) $($*) $(NEW_TASK) --limit 3000 --every 1500 --curve $@ -o $(@D)/$* > $(@D)/$*.heard

$(OUT)/new-language/%.tsv: $(OUT)/ported-multilingual
	mkdir -p $(@D)
	$(ASRPORT) $($*) $< $(AR)/train --order $(AR)/train-order.txt --limit 7000 \
	  --held-out $(AR)/$(HELD_OUT) --every 2000 --curve $@ -o $(@D)/$* > $(@D)/$*.heard

# The first N utterances of an order, as a data folder: $(call first,N,ORDER).
first = mkdir -p $(@D); head -n $(1) $(2) | $(call listed,-,$(AR)/train/text) > $(@D)/text; $(call subset,$(AR)/train)

$(OUT)/first-%/wav.scp:
	$(call first,$*,$(AR)/train-order.txt)

$(OUT)/new-task/heard/wav.scp: $(OUT)/new.order
	$(call first,3000,$<)

# Train on the first prerequisite, and count errors: $(call specialist,LEXICON,HELD-OUT).
define specialist
mkdir -p $(@D)
$(ASRPORT) train $(<D) --lexicon $(1) --context $* $(PAPER) --no-perturb -o $(@D)/$*
$(ASRPORT) decode $(@D)/$* $(2) --words $(1) -o $(@D)/$*.txt
$(ASRPORT) score $(2)/text $(@D)/$*.txt --json > $@
endef

$(OUT)/new-task/%.json: $(OUT)/new-task/heard/wav.scp $(OUT)/new-$(HELD_OUT)/wav.scp
	$(call specialist,$(OUT)/new.txt,$(OUT)/new-$(HELD_OUT))

$(OUT)/new-language/%.json: $(OUT)/first-7000/wav.scp
	$(call specialist,$(AR)/lexicon.txt,$(AR)/$(HELD_OUT))

# A small model of 400 words hears those words again, without a cap. There is little for it to split.
$(OUT)/own: $(OUT)/first-400/wav.scp
	$(ASRPORT) train $(<D) --lexicon $(AR)/lexicon.txt --context mono --densities 150 --lda 0 --no-sat --no-perturb -o $@

$(OUT)/own-speech/%.tsv: $(OUT)/own
	mkdir -p $(@D)
	$(ASRPORT) $($*) $< $(OUT)/first-400 --order $(AR)/train-order.txt --max-densities 100000 \
	  --held-out $(AR)/$(HELD_OUT) --curve $@ -o $(@D)/$* > $(@D)/$*.heard

own-speech: $(OUT)/own-speech/splitting-alone.tsv $(OUT)/own-speech/splitting.tsv
	@for curve in $^; do awk 'NR == 2 { start = $$2 } END { print FILENAME ":", start, "to", $$2, "densities" }' $$curve; done
