# Spanish studio monophones, adapted by each variant of MLLR to other Spanish speakers and to Catalan.
include ../common.mk

LANGUAGES := es ca
SYSTEMS := seed full diagonal mean-square block constrained variances iterated phonetic tree tree-map
PUBLISHED := seed full diagonal mean-square

# The paper's setting: the means in one class, one iteration, no prior. A later option overrules it.
PAPER := --kind means --classes global --iterations 1 --prior 0
options.full := $(PAPER) --baum-welch
options.diagonal := $(PAPER) --baum-welch --estimate diagonal
options.mean-square := $(PAPER) --estimate mean-square
options.block := $(PAPER) --baum-welch --estimate block
options.constrained := $(PAPER) --baum-welch --kind constrained
options.variances := $(PAPER) --baum-welch --kind means,variances
options.iterated := $(PAPER) --baum-welch --iterations 5
options.phonetic := --classes phonetic
options.tree :=
options.tree-map := --map

lexicon.es := $(DATA)/sources/es/lexicon.txt
lexicon.ca := $(DATA)/targets/ca/lexicon.txt
corpus.es := $(OUT)/es
corpus.ca := $(DATA)/targets/ca

# The seeds. The paper's has its telephone front end, Baum-Welch training and about 32 Gaussians a state.
seed.studio := --densities 500
seed.published := -C $(ROOT)/recipes/configs/lujan.conf --densities 3200 --baum-welch

SCORES := $(foreach language,$(LANGUAGES),$(foreach unit,words phones,$(SYSTEMS:%=$(OUT)/$(language)/%.$(unit).json)))

.PHONY: table published
table: published $(SCORES) $(LANGUAGES:%=$(OUT)/%/perplexity)
	@echo '| % errors | Spanish words | Catalan words | Spanish phones | Catalan phones |'
	@echo '|---|---|---|---|---|'
	@for system in $(SYSTEMS); do \
	    printf '| %s |' $$system; \
	    for unit in words phones; do for language in $(LANGUAGES); do \
	        printf ' %.1f |' $(call wer,$(OUT)/$$language/$$system.$$unit.json); \
	    done; done; echo; \
	done
	@for language in $(LANGUAGES); do echo "$$language: $$(cat $(OUT)/$$language/perplexity)"; done

published: $(foreach language,$(LANGUAGES),$(PUBLISHED:%=$(OUT)/$(language)/published-%.words.json))
	@echo '| % word errors, as published | Spanish | Catalan |'
	@echo '|---|---|---|'
	@for system in $(PUBLISHED); do \
	    printf '| %s |' $$system; \
	    for language in $(LANGUAGES); do printf ' %.1f |' $(call wer,$(OUT)/$$language/published-$$system.words.json); done; \
	    echo; \
	done; echo

$(OUT)/studio/model.toml $(OUT)/published/model.toml: $(OUT)/%/model.toml:
	$(ASRPORT) train $(DATA)/studio/es --context mono $(seed.$*) --lda 0 --no-sat --no-perturb -o $(@D)

# Speakers go to `train` and `test` by turns.
turn.train := 1
turn.test := 0
$(OUT)/es/%/text:
	mkdir -p $(@D)
	awk '!($$2 in turn) {turn[$$2] = ++n % 2} turn[$$2] == $(turn.$*)' $(DATA)/sources/es/utt2spk > $(@D)/utt2spk
	awk 'NR == FNR {own[$$1]; next} $$1 in own {print $$1, "$(abspath $(DATA))/sources/es/" $$2}' \
	    $(@D)/utt2spk $(DATA)/sources/es/wav.scp > $(@D)/wav.scp
	awk 'NR == FNR {own[$$1]; next} $$1 in own' $(@D)/utt2spk $(DATA)/sources/es/text > $@

# A closed task, like the paper's: every sentence, of `test` too, gives one phrase to each of four blocks.
quarters = awk '{for (b = 0; b < 4; b++) {for (i = int(b * (NF - 1) / 4); i < int((b + 1) * (NF - 1) / 4); i++) \
    printf "%s ", $$(i + 2); printf "%s", b < 3 ? "| " : "\n"}}'

define language_rules
$(OUT)/$1/seed/model.toml: $(OUT)/studio/model.toml
	$(ASRPORT) port --seed $$(<D) --lexicon $(lexicon.$1) -o $$(@D)

$(OUT)/$1/published-seed/model.toml: $(OUT)/published/model.toml
	$(ASRPORT) port --seed $$(<D) --lexicon $(lexicon.$1) -o $$(@D)

$(OUT)/$1/published-%/model.toml: $(OUT)/$1/published-seed/model.toml $(corpus.$1)/train/text
	$(ASRPORT) adapt-mllr $$(<D) $(corpus.$1)/train $$(options.$$*) -o $$(@D)

$(OUT)/$1/%/model.toml: $(OUT)/$1/seed/model.toml $(corpus.$1)/train/text
	$(ASRPORT) adapt-mllr $$(<D) $(corpus.$1)/train $$(options.$$*) -o $$(@D)

$(OUT)/$1/blocks.txt: $(corpus.$1)/train/text $(corpus.$1)/test/text
	mkdir -p $$(@D)
	$$(quarters) $$^ > $$@

$(OUT)/$1/chain.slf: $(OUT)/$1/blocks.txt
	$(ASRPORT) lm $$< --blocks -o $$@

$(OUT)/$1/perplexity: $(OUT)/$1/chain.slf
	$(ASRPORT) lm $(corpus.$1)/test/text --ids --perplexity $$< -o $$@

$(OUT)/$1/%.words.json: $(OUT)/$1/%/model.toml $(OUT)/$1/chain.slf
	$(ASRPORT) decode $$(<D) $(corpus.$1)/test --grammar $(OUT)/$1/chain.slf -o $$(@:.json=.txt)
	$(ASRPORT) score $(corpus.$1)/test/text $$(@:.json=.txt) --json > $$@

$(OUT)/$1/%.phones.json: $(OUT)/$1/%/model.toml $(corpus.$1)/test/text
	$(ASRPORT) decode $$(<D) $(corpus.$1)/test --phones -o $$(@:.json=.txt)
	$(ASRPORT) score $(corpus.$1)/test/text $$(@:.json=.txt) --lexicon $(lexicon.$1) --json > $$@
endef
$(foreach language,$(LANGUAGES),$(eval $(call language_rules,$(language))))
