# Bub and Höge: a generalist learns all 40 Arabic words from 7,000 utterances, beside specialists trained on those.
include $(dir $(lastword $(MAKEFILE_LIST)))../common.mk
.DEFAULT_GOAL := table
include $(ROOT)/recipes/bub-online/seeds.mk

RUNS := monophone diphone splitting-alone splitting merging unsupervised unsupervised-splitting
SPECIALISTS := mono tri
HELD_OUT ?= test

RULE := --rule constant --units seed
monophone := adapt-online $(RULE)
diphone := adapt-online --rule constant --units diphone
splitting-alone := split --rule none --units seed
splitting := split $(RULE)
merging := split $(RULE) --merge
unsupervised := adapt-online $(RULE) --unsupervised
unsupervised-splitting := split $(RULE) --unsupervised

.PHONY: table
table: $(RUNS:%=$(OUT)/%.tsv) $(SPECIALISTS:%=$(OUT)/specialist-%.json)
	@printf '%-24s%8s%8s%8s%11s\n' '% correct after' 0 2000 7000 densities
	@for run in $(RUNS); do awk -v run=$$run '{ right[$$1] = 100 - $$3; size = $$2 } \
	  END { printf "%-24s%8.1f%8.1f%8.1f%11d\n", run, right[0], right[2000], right[7000], size }' $(OUT)/$$run.tsv; done
	@for context in $(SPECIALISTS); do awk -v name="specialist, $${context}phone" \
	  -v wer=$(call wer,$(OUT)/specialist-$$context.json) 'BEGIN { printf "%-24s%24.1f\n", name, 100 - wer }'; done

$(OUT)/%.tsv: $(OUT)/ported-multilingual
	$(ASRPORT) $($*) $< $(AR)/train --order $(AR)/train-order.txt --limit 7000 \
	  --held-out $(AR)/$(HELD_OUT) --every 2000 --curve $@ -o $(OUT)/$* > $(OUT)/$*.heard

# The same 7,000 utterances, as a data folder.
$(OUT)/heard/wav.scp:
	mkdir -p $(@D)
	head -n 7000 $(AR)/train-order.txt | awk 'NR == FNR { kept[$$1]; next } $$1 in kept' - $(AR)/train/text > $(@D)/text
	$(call subset,$(AR)/train)

$(OUT)/specialist-%.json: $(OUT)/heard/wav.scp
	$(ASRPORT) train $(<D) --lexicon $(AR)/lexicon.txt --context $* $(PAPER) --no-perturb -o $(OUT)/specialist-$*
	$(ASRPORT) decode $(OUT)/specialist-$* $(AR)/$(HELD_OUT) --words $(AR)/lexicon.txt -o $(OUT)/specialist-$*.txt
	$(ASRPORT) score $(AR)/$(HELD_OUT)/text $(OUT)/specialist-$*.txt --json > $@
