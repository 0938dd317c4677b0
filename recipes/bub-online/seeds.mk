# The seeds of both papers of Bub et al.: monophones of six Laplacian states, on their 8 kHz front end.
SOURCES := $(DATA)/sources
AR := $(DATA)/targets/ar
HELD_OUT ?= test
PAPER := -C $(ROOT)/recipes/configs/bub.conf --states 6 --lda 24 --window 1 0 --no-sat --laplacian

# The lines of a file whose utterance, or whose word, starts a line of a list: $(call listed,LIST,FILE).
listed = awk 'NR == FNR { kept[$$1]; next } $$1 in kept' $(1) $(2)
saying = LC_ALL=C awk 'NR == FNR { kept[$$1]; next } $$2 in kept' $(1) $(2)

# Make the target's folder a data folder with the utterances of another that $(@D)/text lists: $(call subset,FOLDER).
subset = $(call listed,$(@D)/text,$(1)/utt2spk) > $(@D)/utt2spk; $(call listed,$(@D)/text,$(1)/wav.scp) | \
  awk -v folder='$(abspath $(1))' '{ print $$1, ($$2 ~ /^\// ? $$2 : folder "/" $$2) }' > $@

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

# A new task in the seed's own language. The seed knows every second word, and any other that brings a new phone.
$(OUT)/known.txt:
	mkdir -p $(@D)
	LC_ALL=C awk '{ take = NR == FNR && FNR % 2 } NR > FNR { for (i = 2; i <= NF; i++) if (!($$i in seen)) take = 1 } \
	  take { print; for (i = 2; i <= NF; i++) seen[$$i] }' $(AR)/lexicon.txt $(AR)/lexicon.txt > $@

$(OUT)/new.txt: $(OUT)/known.txt
	grep -vxFf $< $(AR)/lexicon.txt > $@

# It learns from the known words among the first 3,000 of the shuffled training set.
$(OUT)/known/wav.scp: $(OUT)/known.txt
	mkdir -p $(@D)
	head -n 3000 $(AR)/train-order.txt | $(call listed,-,$(AR)/train/text) | $(call saying,$<,-) > $(@D)/text
	$(call subset,$(AR)/train)

# Trained from scratch on so few words, its states would model those words and not their phones.
$(OUT)/seed-ar: $(OUT)/known/wav.scp $(OUT)/ported-multilingual
	$(ASRPORT) adapt-mllr $(OUT)/ported-multilingual $(<D) --lexicon $(OUT)/known.txt -o $@-mllr
	$(ASRPORT) adapt-map $@-mllr $(<D) --lexicon $(OUT)/known.txt -o $@

$(OUT)/new-%/wav.scp: $(OUT)/new.txt
	mkdir -p $(@D)
	$(call saying,$<,$(AR)/$*/text) > $(@D)/text
	$(call subset,$(AR)/$*)

# The shuffled order of a part of the training set.
$(OUT)/%.order: $(OUT)/%-train/wav.scp
	$(call listed,$<,$(AR)/train-order.txt) > $@

# MODEL CORPUS and options with which the Arabic seed learns the new words, and what those need.
NEW_TASK = $(OUT)/seed-ar $(OUT)/new-train --order $(OUT)/new.order --lexicon $(OUT)/new.txt --words $(OUT)/new.txt \
  --held-out $(OUT)/new-$(HELD_OUT)
NEW_TASK_NEEDS = $(OUT)/seed-ar $(OUT)/new.order $(OUT)/new-$(HELD_OUT)/wav.scp

# A line of per cent correct from a learning curve: $(call row,NAME,CURVE,POINTS), with the densities at the end.
row = awk -v name=$(1) '{ right[$$1] = 100 - $$3; size = $$2 } END { printf "%-24s", name; \
  n = split("$(3)", at); for (i = 1; i <= n; i++) printf "%8.1f", right[at[i]]; printf "%11d\n", size }' $(2)
heading = printf '%-24s' '% correct after'; printf '%8s' $(1); printf '%11s\n' densities
