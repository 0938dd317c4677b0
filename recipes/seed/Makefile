# Builds the bundled seeds from the CC0 sources. `make install` and `make install-neural` put them into the package.
include ../common.mk

$(OUT)/seed/model.toml:
	$(ASRPORT) pool $(sort $(wildcard $(DATA)/sources/*)) --augment 3 --gzip -o $(OUT)/seed
	$(ASRPORT) info $(OUT)/seed

.PHONY: install
install: $(OUT)/seed/model.toml
	rm -rf $(ROOT)/asrport/seed
	cp -R $(OUT)/seed $(ROOT)/asrport/seed

# Every sixth English utterance is enough: the pool would weigh more of them down, and the encoder is slow.
$(OUT)/en/wav.scp:
	mkdir -p $(@D)
	cp $(DATA)/sources/en/lexicon.txt $(@D)
	ln -sfn $(abspath $(DATA)/sources/en/audio) $(@D)/audio
	for name in text utt2spk wav.scp; do awk 'NR % 6 == 0' $(DATA)/sources/en/$$name > $(@D)/$$name; done

$(OUT)/neural_seed/model.toml: $(OUT)/en/wav.scp
	$(ASRPORT) pool $(filter-out %/en,$(sort $(wildcard $(DATA)/sources/*))) $(<D) --neural --densities 10000 --gzip -o $(@D)
	$(ASRPORT) info $(@D)

.PHONY: install-neural
install-neural: $(OUT)/neural_seed/model.toml
	rm -rf $(ROOT)/asrport/neural_seed
	cp -R $(<D) $(ROOT)/asrport/neural_seed

# The bundled seed beside one trained without perturbed copies, on spoiled recordings of a language that neither knows.
PYTHON ?= python3
AR := $(DATA)/targets/ar
CONDITIONS := telephone room babble

.PHONY: robustness
robustness: $(foreach c,$(CONDITIONS),$(OUT)/bundled.$(c).json $(OUT)/plain.$(c).json)
	@for file in $^; do printf '%-20s %5.1f\n' $$(basename $$file .json) $(call wer,$$file); done

$(OUT)/plain-seed/model.toml:
	$(ASRPORT) pool $(sort $(wildcard $(DATA)/sources/*)) -o $(@D)

$(OUT)/plain/model.toml: $(OUT)/plain-seed/model.toml
	$(ASRPORT) port --lexicon $(AR)/lexicon.txt --seed $(<D) -o $(@D)

$(OUT)/bundled/model.toml:
	$(ASRPORT) port --lexicon $(AR)/lexicon.txt -o $(@D)

$(OUT)/%/wav.scp:
	$(PYTHON) degrade.py $* $(AR)/test $(@D)

.SECONDEXPANSION:
$(OUT)/%.json: $(OUT)/$$(basename $$*)/model.toml $(OUT)/$$(subst .,,$$(suffix $$*))/wav.scp
	$(ASRPORT) decode $(<D) $(dir $(word 2,$^)) --words $(AR)/lexicon.txt | $(ASRPORT) score $(AR)/test/text - --json > $@
