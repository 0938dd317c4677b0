# Ports the bundled seed to Czech. `make demo` at the project's root installs what this needs and runs it.
# DATA is empty to download the speech, a folder of speech, or `synthetic`.
DATA ?=
MIRROR ?=
OUT ?= out/demo
PYTHON ?= python3
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
include $(HERE)../common.mk

.PHONY: demo
demo:
	@$(PYTHON) $(HERE)prepare.py $(OUT)/data --data "$(DATA)" --mirror "$(MIRROR)"
	@cat $(OUT)/data/about.txt
	$(ASRPORT) lexicon $(OUT)/data/text.txt $(OUT)/data/test --language cs -o $(OUT)/lexicon.txt
	$(ASRPORT) lm $(OUT)/data/text.txt --vocabulary $(OUT)/lexicon.txt --order 2 -o $(OUT)/lm.arpa
	$(ASRPORT) port -q --lexicon $(OUT)/lexicon.txt -o $(OUT)/before
	$(ASRPORT) decode $(OUT)/before $(OUT)/data/test --lm $(OUT)/lm.arpa -o $(OUT)/before.txt
	$(ASRPORT) port $(OUT)/data/train --lexicon $(OUT)/lexicon.txt -o $(OUT)/after
	$(ASRPORT) decode $(OUT)/after $(OUT)/data/test --lm $(OUT)/lm.arpa -o $(OUT)/after.txt
	$(ASRPORT) align $(OUT)/after $(OUT)/data/test -o $(OUT)/grids
	@for model in before after; do \
	    $(ASRPORT) score $(OUT)/data/test $(OUT)/$$model.txt --json > $(OUT)/$$model.json || exit; \
	done
	@echo; cat $(OUT)/data/about.txt
	@for model in before after; do \
	    LC_ALL=C awk 'BEGIN {printf "WER %s adaptation: %.1f %%\n", ARGV[1], ARGV[2]}' \
	        $$model $(call wer,$(OUT)/$$model.json); \
	done
	@name=$$(awk 'NF > most {most = NF; name = $$1} END {print name}' $(OUT)/data/test/text); \
	    echo "Open in Praat: $(OUT)/grids/$$name.TextGrid"; echo "with its audio: $(OUT)/data/test/$$name.wav"
