# Spanish and Polish models, ported to Arabic and Czech with the single steps alone, from feature files to one table.
include ../common.mk

SOURCES := es pl
TARGETS := ar cs
SYSTEMS := es-mapped es-mllr es-pdts pl-mapped pl-mllr pl-pdts pl-two-model pl-rescored
TEST ?= test
CONFIG := $(ROOT)/asrport/seed/config
# make runs the steps side by side, so each takes one thread.
JOBS := --jobs 1

train.ar := train-80
train.cs := train-5
task.ar := --words $(DATA)/targets/ar/lexicon.txt
task.cs := --lm $(DATA)/targets/cs/lm.arpa
rescoring.cs := --lm $(DATA)/targets/cs/lm3.arpa.gz

.PHONY: table
table: $(OUT)/table.txt
	@cat $<

$(OUT)/table.txt: $(foreach target,$(TARGETS),$(SYSTEMS:%=$(OUT)/$(target)/%.txt))
	$(ASRPORT) score $(OUT)/{set}/test $(SYSTEMS:%=$(OUT)/{set}/%.txt) $(TARGETS:%=--set %) $(SYSTEMS:%=--name %) -o $@

$(SOURCES:%=$(OUT)/%/train/wav.scp): $(OUT)/%/train/wav.scp:
	$(ASRPORT) features -C $(CONFIG) $(DATA)/sources/$* $(@D) $(JOBS)

$(SOURCES:%=$(OUT)/%/model/model.toml): $(OUT)/%/model/model.toml: $(OUT)/%/train/wav.scp
	$(ASRPORT) train $(<D) -C $(CONFIG) --no-perturb -o $(@D) $(JOBS)

# $1 is a target language.
define target_rules
$(OUT)/$1/train/wav.scp:
	$(ASRPORT) features -C $(CONFIG) $(DATA)/targets/$1/$(train.$1) $$(@D) $(JOBS)

$(OUT)/$1/test/wav.scp:
	$(ASRPORT) features -C $(CONFIG) $(DATA)/targets/$1/$(TEST) $$(@D) $(JOBS)

$(OUT)/$1/%-mapped/model.toml: $(OUT)/%/model/model.toml
	$(ASRPORT) map-phones --seed $$(<D) --lexicon $(DATA)/targets/$1/lexicon.txt -o $$(@D).tsv --model $$(@D) $(JOBS)

$(OUT)/$1/%-mllr/model.toml: $(OUT)/$1/%-mapped/model.toml $(OUT)/$1/train/wav.scp
	$(ASRPORT) adapt-mllr $$(<D) $(OUT)/$1/train -o $$(@D) $(JOBS)

$(OUT)/$1/%-pdts/model.toml: $(OUT)/$1/%-mllr/model.toml
	$(ASRPORT) pdts $$(<D) $(OUT)/$1/train -o $$(@D) $(JOBS)

# Two-model re-estimation: the Polish model learns from the labels of the ported Spanish one, held fixed.
$(OUT)/$1/labels.mlf: $(OUT)/$1/es-pdts/model.toml
	$(ASRPORT) align $$(<D) $(OUT)/$1/train -o $$@ $(JOBS)

$(OUT)/$1/pl-two-model/model.toml: $(OUT)/$1/pl-mllr/model.toml $(OUT)/$1/labels.mlf
	$(ASRPORT) pdts $$(<D) $(OUT)/$1/train --labels $(OUT)/$1/labels.mlf -o $$(@D) $(JOBS)

$(OUT)/$1/%.txt: $(OUT)/$1/%/model.toml $(OUT)/$1/test/wav.scp
	$(ASRPORT) decode $$(<D) $(OUT)/$1/test $(task.$1) $$(lattices) -o $$@ $(JOBS)

$(OUT)/$1/pl-two-model.txt: lattices := --lattices $(OUT)/$1/lattices
$(OUT)/$1/pl-rescored.txt: $(OUT)/$1/pl-two-model.txt
	$(ASRPORT) rescore $(OUT)/$1/lattices $(rescoring.$1) -o $$@
endef
$(foreach target,$(TARGETS),$(eval $(call target_rules,$(target))))
