# Streams of Arabic commands and of other talk, heard by a plain and a neural model.
include ../common.mk

PYTHON ?= python
SIZE ?=
ARABIC = $(DATA)/targets/ar

all: $(OUT)/plain.md $(OUT)/neural.md
	cat $^

$(OUT)/plain $(OUT)/neural:
	$(ASRPORT) port $(ARABIC)/train-80 --lexicon $(ARABIC)/lexicon.txt $(if $(filter neural,$(@F)),--neural) -o $@

$(OUT)/%.md: $(OUT)/%
	OPENBLAS_NUM_THREADS=1 $(PYTHON) measure.py $< $(DATA) $(SIZE) > $@
