# A long recording of joined Mboshi clips, against the same clips decoded one by one.
include ../common.mk

MINUTES ?= 60
MUSIC ?=
TRAIN ?= $(DATA)/targets/mboshi/train-60
CLIPS ?= $(DATA)/targets/mboshi/test
PYTHON ?= python
SCORE = $(ASRPORT) score --unit character --spaces $(OUT)/clips/text

all: $(OUT)/clips.txt $(OUT)/long.txt
	$(SCORE) $(OUT)/clips.txt
	$(SCORE) $(OUT)/long.txt

$(OUT)/model:
	$(ASRPORT) port $(TRAIN) -o $@

$(OUT)/long.wav:
	$(PYTHON) joined.py make $(OUT) $(CLIPS) $(MINUTES) $(MUSIC)

$(OUT)/clips.txt: $(OUT)/model $(OUT)/long.wav
	$(ASRPORT) decode $(OUT)/model $(OUT)/clips -o $@

$(OUT)/long.txt: $(OUT)/model $(OUT)/long.wav
	$(ASRPORT) transcribe $^ -o $(OUT)/drafts -j 1
	$(PYTHON) joined.py share $(OUT) $(OUT)/drafts/long.eaf > $@
