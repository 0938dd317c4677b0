# The figures of alignment: flawed transcripts, boundaries, and an hour-long recording. Tune with PART=dev.
include ../common.mk

PART ?= test
# More options of `port`, such as --neural --no-network. Give them an OUT of their own.
PORTING ?=
PYTHON ?= python
CS := $(DATA)/targets/cs
SETS := cs mboshi sentences
FLAWS := exact missing-sentence missing-words spliced added-sentence added-words wrong-words

.PHONY: all flaws boundaries hour weights
all: flaws boundaries hour

flaws: $(SETS:%=$(OUT)/%-$(PART).txt)
	@tail -n +1 $^

boundaries: $(OUT)/grids/alignment/alignments.tsv $(OUT)/grids/sentences/alignments.tsv
	for set in alignment sentences; do $(ASRPORT) score $(DATA)/$$set $(OUT)/grids/$$set; done

hour: $(OUT)/cs-unadapted/model.toml
	$(PYTHON) long_recording.py make $(OUT)/hour $(CS)/train-60 $(DATA)/sources/pl 60
	$(ASRPORT) align $(<D) $(OUT)/hour -o $(OUT)/grids/hour
	$(PYTHON) long_recording.py score $(OUT)/hour $(OUT)/grids/hour/long.TextGrid

weights: $(foreach set,alignment sentences,$(OUT)/$(set)-unadapted/model.toml $(OUT)/$(set)-ported/model.toml)
	$(PYTHON) fit_weights.py $(foreach model,$(^D),$(DATA)/$(firstword $(subst -, ,$(notdir $(model)))) $(model)) \
		> $(OUT)/refinement_weights.py

$(OUT)/cs-unadapted/model.toml:
	$(ASRPORT) port $(PORTING) --lexicon $(CS)/lexicon.txt -o $(@D)

$(OUT)/%-unadapted/model.toml:
	$(ASRPORT) port $(PORTING) --lexicon $(DATA)/$*/lexicon.txt -o $(@D)

$(OUT)/cs-ported/model.toml:
	$(ASRPORT) port $(PORTING) $(CS)/train-5 --lexicon $(CS)/lexicon.txt -o $(@D)

$(OUT)/mboshi-ported/model.toml:
	$(ASRPORT) port $(PORTING) $(DATA)/targets/mboshi/train-10 -o $(@D)

$(OUT)/%-ported/model.toml:
	$(ASRPORT) port $(PORTING) $(DATA)/$* -o $(@D)

$(OUT)/grids/%/alignments.tsv: $(OUT)/%-ported/model.toml
	$(ASRPORT) align $(<D) $(DATA)/$* -o $(@D)

# Half of the speakers of `sentences` are for tuning. Elsewhere the reference is each utterance aligned alone.
$(OUT)/sentences-$(PART)/truth.json:
	$(PYTHON) flawed_transcripts.py make $(@D) $(DATA)/sentences $(DATA)/sentences 16 $(if $(filter dev,$(PART)),0,1)

$(OUT)/%-$(PART)/truth.json: $(OUT)/%-ported/model.toml
	$(ASRPORT) align $(<D) $(DATA)/targets/$*/$(PART) -o $(@D)/alone
	$(PYTHON) flawed_transcripts.py make $(@D) $(DATA)/targets/$*/$(PART) $(@D)/alone

$(OUT)/cs-$(PART).txt: $(OUT)/cs-unadapted/model.toml
$(OUT)/mboshi-$(PART).txt: $(OUT)/mboshi-ported/model.toml
$(OUT)/sentences-$(PART).txt: $(OUT)/sentences-unadapted/model.toml

$(OUT)/%-$(PART).txt: $(OUT)/%-$(PART)/truth.json
	for flaw in $(FLAWS); do \
		$(ASRPORT) align $(dir $(filter %.toml,$^)) $(<D)/$$flaw -o $(<D)/grids/$$flaw -q || exit; done
	$(PYTHON) flawed_transcripts.py score $(<D) $(<D)/grids > $@
