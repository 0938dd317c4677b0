# Keyword search against two searches of the same model's drafts: for the exact word, and by edit distance.
include ../common.mk

TRAIN ?= $(DATA)/targets/gronings/train
TEST ?= $(DATA)/targets/gronings/test
MODEL ?= $(OUT)/model
PYTHON ?= python
SYSTEMS = $(OUT)/text.tsv $(OUT)/edit.tsv $(OUT)/find.tsv

all: $(SYSTEMS) $(OUT)/words.ctm
	$(ASRPORT) score $(TEST) $(SYSTEMS) --queries $(OUT)/queries.txt
	$(PYTHON) figures.py check $(TEST)/text $(OUT)/find.tsv $(OUT)/words.ctm

$(OUT)/model:
	$(ASRPORT) port $(TRAIN) -o $@ $(PORT_OPTIONS)

$(OUT)/queries.txt:
	mkdir -p $(OUT)
	$(PYTHON) figures.py queries $(TEST)/text > $@

$(OUT)/drafts.txt: $(MODEL)
	$(ASRPORT) decode $(MODEL) $(TEST) -o $@

$(OUT)/words.ctm: $(MODEL)
	$(ASRPORT) align $(MODEL) $(TEST) --format ctm -o $@

$(OUT)/text.tsv $(OUT)/edit.tsv: $(OUT)/%.tsv: $(OUT)/drafts.txt $(OUT)/queries.txt
	$(PYTHON) figures.py $* $^ > $@

$(OUT)/find.tsv: $(MODEL) $(OUT)/queries.txt
	$(ASRPORT) find $(MODEL) $(TEST) --words $(OUT)/queries.txt --threshold 0 --index $(OUT)/index.sqlite -o $@
