# The seeds of both papers of Bub et al.: monophones of six Laplacian states, on their 8 kHz front end.
SOURCES := $(DATA)/sources
AR := $(DATA)/targets/ar
PAPER := -C $(ROOT)/recipes/configs/bub.conf --states 6 --lda 24 --window 1 0 --no-sat --laplacian

# Make the target's folder a data folder with the utterances of another that $(@D)/text lists: $(call subset,FOLDER).
subset = awk 'NR == FNR { kept[$$1]; next } $$1 in kept' $(@D)/text $(1)/utt2spk > $(@D)/utt2spk; \
  awk -v folder='$(abspath $(1))' 'NR == FNR { kept[$$1]; next } $$1 in kept { print $$1, folder "/" $$2 }' \
  $(@D)/text $(1)/wav.scp > $@

# A tenth of the English, so that the three languages have about as much speech each.
$(OUT)/en/wav.scp:
	mkdir -p $(@D)
	cp $(SOURCES)/en/lexicon.txt $(@D)
	awk 'NR % 10 == 0' $(SOURCES)/en/text > $(@D)/text
	$(call subset,$(SOURCES)/en)

$(OUT)/seed-multilingual: $(OUT)/en/wav.scp
	$(ASRPORT) pool $(SOURCES)/de $(<D) $(SOURCES)/es --sharing clustered $(PAPER) -o $@

$(OUT)/seed-en: $(OUT)/en/wav.scp
	$(ASRPORT) pool $(<D) --context mono $(PAPER) -o $@

$(OUT)/seed-%:
	$(ASRPORT) pool $(SOURCES)/$* --context mono $(PAPER) -o $@

$(OUT)/ported-%: $(OUT)/seed-%
	$(ASRPORT) port --lexicon $(AR)/lexicon.txt --seed $< -o $@
