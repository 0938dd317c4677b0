# Builds the bundled seeds from the CC0 sources. `make install` and `make install-neural` put them into the package.
include ../common.mk

PYTHON ?= python3
LANGUAGES ?= as cv cy de el en eo es et eu fi fr ga hi hu ia id it ka lt lv mt or pa pl ro ru sv ta tt
SOURCES := $(if $(COMMON_VOICE),$(OUT),$(DATA))/sources
FOLDERS := $(LANGUAGES:%=$(SOURCES)/%)
LEXICONS := $(FOLDERS:%=%/lexicon.txt)

$(OUT)/seed/model.toml: | $(LEXICONS)
	$(ASRPORT) pool $(FOLDERS) --augment 3 --gzip -o $(OUT)/seed
	$(ASRPORT) info $(OUT)/seed

.PHONY: seeds sources
seeds: $(OUT)/seed/model.toml $(OUT)/neural_seed/model.toml
sources: $(LEXICONS)

ifdef COMMON_VOICE
$(SOURCES)/%/text:
	$(PYTHON) common_voice.py $(COMMON_VOICE) $* $(if $(filter en,$*),1000,100) $(@D)

$(SOURCES)/%/lexicon.txt: $(SOURCES)/%/text
	$(ASRPORT) lexicon $(@D) --language $(patsubst en,en-us,$*) -o $@
else
$(SOURCES)/%/lexicon.txt:
	$(error $@ is missing: name your download of Common Voice with COMMON_VOICE=)
endif

.PHONY: install
install: $(OUT)/seed/model.toml
	rm -rf $(ROOT)/asrport/seed
	cp -R $(OUT)/seed $(ROOT)/asrport/seed

# Every sixth English utterance is enough: the pool would weigh more of them down, and the encoder is slow.
$(OUT)/en/wav.scp: | $(LEXICONS)
	mkdir -p $(@D)
	cp $(SOURCES)/en/lexicon.txt $(@D)
	ln -sfn $(abspath $(SOURCES)/en/audio) $(@D)/audio
	for name in text utt2spk wav.scp; do awk 'NR % 6 == 0' $(SOURCES)/en/$$name > $(@D)/$$name; done

$(OUT)/neural_seed/model.toml: $(OUT)/en/wav.scp
	$(ASRPORT) pool $(filter-out %/en,$(FOLDERS)) $(<D) --neural --densities 10000 --gzip -o $(@D)
	$(ASRPORT) info $(@D)

.PHONY: install-neural
install-neural: $(OUT)/neural_seed/model.toml
	rm -rf $(ROOT)/asrport/neural_seed
	cp -R $(<D) $(ROOT)/asrport/neural_seed

# The bundled seed beside one trained without perturbed copies, on spoiled recordings of a language that neither knows.
AR := $(DATA)/targets/ar
CONDITIONS := telephone room babble

.PHONY: robustness
robustness: $(foreach c,$(CONDITIONS),$(OUT)/bundled.$(c).json $(OUT)/plain.$(c).json)
	@for file in $^; do printf '%-20s %5.1f\n' $$(basename $$file .json) $(call wer,$$file); done

$(OUT)/plain-seed/model.toml: | $(LEXICONS)
	$(ASRPORT) pool $(FOLDERS) -o $(@D)

$(OUT)/plain/model.toml: $(OUT)/plain-seed/model.toml
	$(ASRPORT) port --lexicon $(AR)/lexicon.txt --seed $(<D) -o $(@D)

$(OUT)/bundled/model.toml:
	$(ASRPORT) port --lexicon $(AR)/lexicon.txt -o $(@D)

$(OUT)/%/wav.scp:
	$(PYTHON) degrade.py $* $(AR)/test $(@D)

.SECONDEXPANSION:
$(OUT)/%.json: $(OUT)/$$(basename $$*)/model.toml $(OUT)/$$(subst .,,$$(suffix $$*))/wav.scp
	$(ASRPORT) decode $(<D) $(dir $(word 2,$^)) --words $(AR)/lexicon.txt | $(ASRPORT) score $(AR)/test/text - --json > $@
