# Speech credited to the wrong voice, in real and in spliced conversations.
include ../common.mk

PYTHON ?= python
SEED ?= 2
CONVERSATIONS ?= 28
MONOLOGUES ?= 21
MODES ?= default neural

all: $(MODES:%=$(OUT)/%.txt)
	tail -n +1 $^

$(OUT)/single/turns.rttm:
	$(PYTHON) splice.py $(DATA) $(OUT) $(SEED) $(CONVERSATIONS) $(MONOLOGUES)

$(OUT)/%.txt: $(OUT)/single/turns.rttm
	$(PYTHON) figures.py $* $(OUT) $(DATA)/conversations $(OUT)/spliced $(OUT)/single > $@
