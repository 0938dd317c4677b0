# English, Spanish and Russian models mapped to Czech, then adapted, then combined.
include ../common.mk

CS := $(DATA)/targets/cs
TRAIN ?= train-25
NBEST ?= 100
EFFORT ?= 0.3
UNITS ?= phones
FITS ?= smooth errors published
LEXICON := --lexicon $(CS)/lexicon.txt
SEARCH := --lm $(CS)/lm.arpa --effort $(EFFORT)

# As in the paper, plain cepstra with deltas. That also puts all the sources in one space, so that they can be joined.
PLAIN := --lda 0 --no-sat --no-perturb
MONO := $(PLAIN) --context mono
train.en := $(DATA)/sources/en $(MONO) --densities 1200
train.es := $(DATA)/studio/es $(MONO) --densities 800
train.ru := $(DATA)/studio/ru $(MONO) --densities 1200
train.en-tri := $(DATA)/sources/en $(PLAIN)
train.cs := $(CS)/$(TRAIN) $(LEXICON) $(MONO)
train.cs-tri := $(CS)/$(TRAIN) $(LEXICON) $(PLAIN)

SOURCES := en es ru en-tri
EN := --seed $(OUT)/trained/en
ALL := $(EN) --seed $(OUT)/trained/es --seed $(OUT)/trained/ru
PUBLISHED := all-3-state all-3-state-shift all-clustering all-clustering-shift
LEARNED := en-phone en-state all-state all-3-state-raw all-3-state all-3-state-shift all-3-state-rotation \
    all-clustering all-clustering-shift $(PUBLISHED:%=%-published)
map.en-phone := $(EN) --method phone --raw
map.en-state := $(EN) --method state --raw
map.all-state := $(ALL) --method state --raw
map.all-3-state-raw := $(ALL) --method 3-state --raw
map.all-3-state := $(ALL) --method 3-state
map.all-3-state-shift := $(ALL) --method 3-state --transform shift
map.all-3-state-rotation := $(ALL) --method 3-state --transform rotation
map.all-clustering := $(ALL) --method clustering
map.all-clustering-shift := $(ALL) --method clustering --transform shift
$(foreach name,$(PUBLISHED),$(eval map.$(name)-published := $(map.$(name)) --published))

fit.smooth := --fit smooth
fit.errors := --fit errors
fit.published := --fit errors --absolute

members.monophones := trained/cs adapted/ru adapted/es adapted/en-tri
members.triphones := trained/cs-tri adapted/en-tri

SYSTEMS := $(SOURCES:%=features/%) $(LEARNED:%=learned/%) $(SOURCES:%=adapted/%) trained/cs trained/cs-tri
COMBINED := $(foreach group,monophones triphones,$(FITS:%=$(OUT)/$(group).%.table))

.PHONY: table combination
table: $(foreach unit,$(UNITS),$(SYSTEMS:%=$(OUT)/%.$(unit).json)) $(COMBINED)
	@echo '| % errors | $(UNITS:%=% |)'
	@echo '|---|$(UNITS:%=---|)'
	@for system in $(SYSTEMS); do \
	    printf '| %s |' $$system; \
	    for unit in $(UNITS); do printf ' %.1f |' $(call wer,$(OUT)/$$system.$$unit.json); done; echo; \
	done
	@$(show_combined)

combination: $(COMBINED)
	@$(show_combined)

show_combined = for table in $(COMBINED); do echo; basename $$table .table; cat $$table; done

$(OUT)/trained/%/model.toml:
	$(ASRPORT) train $(train.$*) -o $(@D)

$(OUT)/features/%/model.toml: $(OUT)/trained/%/model.toml
	$(ASRPORT) map-phones $(LEXICON) --seed $(<D) --model $(@D) -o $(@D).tsv

$(OUT)/learned/%/model.toml: $(OUT)/trained/en/model.toml $(OUT)/trained/es/model.toml $(OUT)/trained/ru/model.toml
	$(ASRPORT) map-phones $(CS)/$(TRAIN) $(LEXICON) $(map.$*) --model $(@D) -o $(@D).tsv

$(OUT)/adapted/%/model.toml: $(OUT)/features/%/model.toml
	$(ASRPORT) adapt-mllr $(<D) $(CS)/$(TRAIN) --map -o $(@D)

$(OUT)/%.words.json: $(OUT)/%/model.toml
	$(ASRPORT) decode $(<D) $(CS)/test $(SEARCH) -o $(@:.json=.txt)
	$(ASRPORT) score $(CS)/test/text $(@:.json=.txt) --json > $@

$(OUT)/%.phones.json: $(OUT)/%/model.toml
	$(ASRPORT) decode $(<D) $(CS)/test --phones --effort $(EFFORT) -o $(@:.json=.txt)
	$(ASRPORT) score $(CS)/test/text $(@:.json=.txt) $(LEXICON) --json > $@

# GROUP.FIT: the Czech model writes the lists. Weights are fitted on dev, and the table is of test.
members = $(addprefix $(OUT)/,$(members.$(basename $*)))
combine = $(ASRPORT) combine $(members) $(CS)/$1 $(SEARCH) --lists first --nbest $(NBEST)

.SECONDEXPANSION:
$(OUT)/%.weights: $$(addsuffix /model.toml,$$(members))
	$(call combine,dev) $(fit$(suffix $*)) -o $@

$(OUT)/%.table: $(OUT)/%.weights
	$(call combine,test) --weights $< -o $(@:.table=.txt) > $@
