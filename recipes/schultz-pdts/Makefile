# Schultz and Waibel's coverage, specialisation, language model, ladder and ways to pool. README.md says how each is made.
include ../common.mk

EFFORT ?= 0.4
SOURCES := $(sort $(wildcard $(DATA)/sources/*))
LADDER := S1 S2 S3 S4 S5 S6 S7 S8 S8-map S9 S10
PAPER := S1 S2 S3 S4 S5 S6 S7 S8 S8-map S9 S9-likelihood S10
TEXTS := general joined interpolated
MINUTES := 25 60
SUBSET := es it pl ru
KNOWN := es pl
NEW := pt
WAYS := separate mixed tagged mono

POOL := $(OUT)/pool
CS := $(DATA)/targets/cs
PT := $(DATA)/targets/pt
adapt.cs := $(CS)/train-25
adapt.pt := $(PT)/train
large.cs := $(CS)/train-60
large.pt := $(PT)/train
copies.pt := --no-perturb
test.cs := $(OUT)/cs/half-test
test.pt := $(PT)/test
task.cs := --lm $(CS)/lm.arpa --effort $(EFFORT)
task.pt := --phones
unit.pt := --lexicon $(PT)/lexicon.txt

.PHONY: tables coverage paper lm ladder leaves sharing
tables: $(foreach part,coverage paper lm ladder leaves sharing,$(OUT)/$(part).md)
	@for table in $^; do cat $$table; echo; done
coverage paper lm ladder leaves sharing: %: $(OUT)/%.md
	@cat $<

# $(call row,NAME,FILES) prints the error rates in the files as a row of a table.
row = LC_ALL=C awk 'BEGIN {printf "| %s |", ARGV[1]; for (n = 2; n < ARGC; n++) printf " %.1f |", ARGV[n]; print ""}' \
    $1 $(foreach file,$2,$(call wer,$(file)));

# $(call part,CORPUS,CONDITION) makes $(@D) of the utterances that meet an awk condition. n numbers the speakers.
define part
	mkdir -p $(@D)
	awk '!($$2 in seen) {seen[$$2] = ++count} {n = seen[$$2]} $2' $1/utt2spk > $(@D)/utt2spk
	awk 'NR == FNR {own[$$1]; next} $$1 in own {print $$1, "$(abspath $1)/" $$2}' $(@D)/utt2spk $1/wav.scp > $(@D)/wav.scp
	awk 'NR == FNR {own[$$1]; next} $$1 in own' $(@D)/utt2spk $1/text > $@
endef

$(OUT)/coverage.md:
	mkdir -p $(@D)
	(echo Czech; $(ASRPORT) coverage $(large.cs) $(SOURCES) --lexicon $(CS)/lexicon.txt --top 5) > $@
	(echo; echo Portuguese; $(ASRPORT) coverage $(large.pt) $(SOURCES) --lexicon $(PT)/lexicon.txt --top 5) >> $@

# A trigram of general text, interpolated with one of the corpus's transcripts. The weights are fitted to `dev`.

$(OUT)/lm.md: $(TEXTS:%=$(OUT)/lm/%.perplexity)
	@(echo '| trigram | perplexity |'; echo '|---|---|'; for text in $(TEXTS); do \
	    LC_ALL=C awk -v text=$$text '{printf "| %s | %.0f |\n", text, $$2}' $(OUT)/lm/$$text.perplexity; done) > $@

$(OUT)/lm/transcripts.txt:
	mkdir -p $(@D)
	cut -d ' ' -f 2- $(large.cs)/text > $@

$(OUT)/lm/general.txt: $(OUT)/lm/transcripts.txt
	gzip -dc $(CS)/lm-text.txt.gz | grep -vxFf $< > $@

$(OUT)/lm/joined.txt: $(OUT)/lm/general.txt $(OUT)/lm/transcripts.txt
	cat $^ > $@

$(OUT)/lm/%.arpa: $(OUT)/lm/%.txt
	$(ASRPORT) lm $< --vocabulary $(CS)/lexicon.txt -o $@

$(OUT)/lm/interpolated.arpa: $(OUT)/lm/general.txt $(OUT)/lm/transcripts.txt
	$(ASRPORT) lm $< --mix $(word 2,$^) --held-out $(CS)/dev --vocabulary $(CS)/lexicon.txt -o $@

$(OUT)/lm/%.perplexity: $(OUT)/lm/%.arpa
	$(ASRPORT) lm $(CS)/test --perplexity $< -o $@

# The paper's Table 2 as published: its front end, trees grown by entropy, and labels that are held fixed.
# The initial labels are S1's alignments, and the good ones S10's.

PUBLISHED := -C $(ROOT)/recipes/configs/schultz.conf --lda 32 --window 0 0 --criterion entropy
P := $(OUT)/paper
REBUILD := --lexicon $(CS)/lexicon.txt $(PUBLISHED) --no-sat --no-perturb
way.published := $(PUBLISHED)
way.published-mono := $(PUBLISHED) --context mono
leaves.S8-map := --leaves 0
leaves.S9 := --criterion entropy
leaves.S9-likelihood := --criterion likelihood

$(OUT)/paper.md: $(PAPER:%=$(P)/%.json)
	@(echo '| as published | % word errors |'; echo '|---|---|'; \
	    $(foreach system,$(PAPER),$(call row,$(system),$(P)/$(system).json))) > $@

$(P)/S1/model.toml: $(POOL)/published/model.toml
$(P)/S2/model.toml: $(POOL)/published-mono/model.toml
$(P)/S1/model.toml $(P)/S2/model.toml:
	$(ASRPORT) port --lexicon $(CS)/lexicon.txt --seed $(<D) -o $(@D)

$(P)/S10/model.toml:
	$(ASRPORT) train $(large.cs) $(REBUILD) -o $(@D)

$(P)/initial.mlf: $(P)/S1/model.toml
$(P)/good.mlf: $(P)/S10/model.toml
$(P)/initial.mlf $(P)/good.mlf:
	$(ASRPORT) align $(<D) $(adapt.cs) -o $@

$(P)/S3/model.toml: $(OUT)/cs/half/text $(P)/initial.mlf
	$(ASRPORT) train $(<D) --labels $(P)/initial.mlf $(REBUILD) -o $(@D)-first
	$(ASRPORT) align $(@D)-first $(<D) -o $(@D).mlf
	$(ASRPORT) train $(<D) --labels $(@D).mlf $(REBUILD) -o $(@D)

$(P)/S5/model.toml: $(P)/S1/model.toml $(OUT)/cs/half/text $(P)/initial.mlf
	$(ASRPORT) accumulate $(<D) $(OUT)/cs/half --labels $(P)/initial.mlf -o $(@D).stats
	$(ASRPORT) update $(<D) $(@D).stats --plain -o $(@D)

# Each has a model, speech and labels.
$(P)/S4/model.toml: $(P)/S2/model.toml $(OUT)/cs/half/text $(P)/initial.mlf
$(P)/S6/model.toml: $(P)/S1/model.toml $(OUT)/cs/half/text $(P)/initial.mlf
$(P)/S7/model.toml: $(P)/S1/model.toml $(OUT)/cs/half/text $(P)/good.mlf
$(P)/S8/model.toml: $(P)/S1/model.toml $(adapt.cs)/text $(P)/good.mlf
$(foreach system,S4 S6 S7 S8,$(P)/$(system)/model.toml):
	$(ASRPORT) adapt-mllr $(<D) $(dir $(word 2,$^)) --labels $(word 3,$^) -o $(@D)

$(P)/%/model.toml: $(P)/S8/model.toml $(P)/good.mlf
	$(ASRPORT) pdts $(<D) $(adapt.cs) --labels $(P)/good.mlf $(leaves.$*) -o $(@D)

$(P)/%.json: $(P)/%/model.toml $(OUT)/lm/interpolated.arpa
	$(ASRPORT) decode $(<D) $(CS)/test --lm $(word 2,$^) --effort $(EFFORT) -o $(@:.json=.txt)
	$(ASRPORT) score $(CS)/test/text $(@:.json=.txt) --json > $@

# The ladder.

$(OUT)/ladder.md: $(foreach language,cs pt,$(LADDER:%=$(OUT)/$(language)/%.json))
	@(echo '| % errors | Czech words | Portuguese phones |'; echo '|---|---|---|'; \
	    $(foreach system,$(LADDER),$(call row,$(system),$(OUT)/cs/$(system).json $(OUT)/pt/$(system).json))) > $@

$(OUT)/cs/half-test/text:
	$(call part,$(CS)/test,NR % 2)

define ladder
$(OUT)/$1/half/text:
	$$(call part,$(adapt.$1),NR % 2)

$(OUT)/$1/S1/model.toml:
	$(ASRPORT) port --lexicon $2/lexicon.txt -o $$(@D)

$(OUT)/$1/S2/model.toml: $(POOL)/mono/model.toml
	$(ASRPORT) port --lexicon $2/lexicon.txt --seed $$(<D) -o $$(@D)

$(OUT)/$1/S3/model.toml: $(OUT)/$1/half/text
	$(ASRPORT) train $$(<D) --lexicon $2/lexicon.txt --no-perturb -o $$(@D)

$(OUT)/$1/S4/model.toml: $(OUT)/$1/S2/model.toml $(OUT)/$1/half/text
	$(ASRPORT) adapt-mllr $$(^D) --iterations 1 -o $$(@D)

$(OUT)/$1/S5/model.toml: $(OUT)/$1/S1/model.toml $(OUT)/$1/half/text
	$(ASRPORT) accumulate $$(^D) -o $$(@D).stats
	$(ASRPORT) update $$(<D) $$(@D).stats --plain -o $$(@D)

$(OUT)/$1/S6/model.toml: $(OUT)/$1/S1/model.toml $(OUT)/$1/half/text
	$(ASRPORT) adapt-mllr $$(^D) --iterations 1 -o $$(@D)

$(OUT)/$1/S7/model.toml: $(OUT)/$1/S1/model.toml $(OUT)/$1/half/text
	$(ASRPORT) adapt-mllr $$(^D) --iterations 4 -o $$(@D)

$(OUT)/$1/S8/model.toml: $(OUT)/$1/S1/model.toml
	$(ASRPORT) adapt-mllr $$(<D) $(adapt.$1) --iterations 4 -o $$(@D)

$(OUT)/$1/S8-map/model.toml: $(OUT)/$1/S8/model.toml
	$(ASRPORT) pdts $$(<D) $(adapt.$1) --leaves 0 -o $$(@D)

$(OUT)/$1/S9/model.toml: $(OUT)/$1/S8/model.toml
	$(ASRPORT) pdts $$(<D) $(adapt.$1) -o $$(@D)

$(OUT)/$1/S10/model.toml:
	$(ASRPORT) train $(large.$1) --lexicon $2/lexicon.txt $(copies.$1) -o $$(@D)

$(LADDER:%=$(OUT)/$1/%.json): %.json: %/model.toml $(test.$1)/text
	$(ASRPORT) decode $$(<D) $(test.$1) $(task.$1) -o $$(@:.json=.txt)
	$(ASRPORT) score $(test.$1)/text $$(@:.json=.txt) $(unit.$1) --json > $$@
endef
$(eval $(call ladder,cs,$(CS)))
$(eval $(call ladder,pt,$(PT)))

# The whole of `port`, without and with pruning.

$(OUT)/leaves.md: $(foreach kind,whole pruned,$(MINUTES:%=$(OUT)/cs/$(kind)-%.json))
	@(echo '| Czech minutes | not pruned | pruned |'; echo '|---|---|---|'; \
	    $(foreach n,$(MINUTES),$(call row,$n,$(OUT)/cs/whole-$n.json $(OUT)/cs/pruned-$n.json))) > $@

$(OUT)/cs/whole-%/model.toml:
	$(ASRPORT) port $(CS)/train-$* --lexicon $(CS)/lexicon.txt --no-prune -o $(@D)

$(OUT)/cs/pruned-%/model.toml:
	$(ASRPORT) port $(CS)/train-$* --lexicon $(CS)/lexicon.txt -o $(@D)

$(OUT)/cs/%.json: $(OUT)/cs/%/model.toml
	$(ASRPORT) decode $(<D) $(CS)/dev --lm $(CS)/lm.arpa -o $(@:.json=.txt)
	$(ASRPORT) score $(CS)/dev/text $(@:.json=.txt) --json > $@

# The ways to pool, on a few languages. Every fourth speaker is held out, as the test of a known language.

way.mono := --context mono
way.separate := --sharing separate
way.tagged := --sharing tagged --groups ../seed/groups.txt

$(OUT)/sharing.md: $(foreach way,$(WAYS),$(foreach language,$(KNOWN) $(NEW),$(POOL)/$(language)-$(way).json))
	@(echo '| % phone errors | $(KNOWN:%=known % |) $(NEW:%=new % |)'; echo '|---|$(foreach _,$(KNOWN) $(NEW),---|)'; \
	    $(foreach way,$(WAYS),$(call row,$(way),$(foreach language,$(KNOWN) $(NEW),$(POOL)/$(language)-$(way).json)))) > $@

$(POOL)/train/%/text:
	$(call part,$(DATA)/sources/$*,n % 4)
	cp $(DATA)/sources/$*/lexicon.txt $(@D)

$(POOL)/test/%/text:
	$(call part,$(DATA)/sources/$*,n % 4 == 0)

$(POOL)/%/model.toml: $(SUBSET:%=$(POOL)/train/%/text)
	$(ASRPORT) pool $(^D) $(way.$*) --no-sat -o $(@D)

# $(call phones,LEXICON,TEST,OPTIONS) borrows from the model $< and counts phone errors.
define phones
	$(ASRPORT) port -q --seed $(<D) --lexicon $1 $3 -o $(@:.json=)
	$(ASRPORT) decode $(@:.json=) $2 --phones -o $(@:.json=.txt)
	$(ASRPORT) score $2/text $(@:.json=.txt) --lexicon $1 --json > $@
endef

# A known language takes the phones that the mixed pool would give it, with its own tag where the pool has that.
define known
$(POOL)/$1-%.json: $(POOL)/%/model.toml $(POOL)/mixed/model.toml $(POOL)/test/$1/text
	$(ASRPORT) map-phones --seed $(POOL)/mixed --lexicon $(DATA)/sources/$1/lexicon.txt -o $$(@:.json=.mixed.tsv)
	awk -F '\t' 'NR == FNR {has[$$$$1]; next} FNR > 1 {row = $$$$1 "\t"; count = split($$$$2, parts, " "); \
	    for (n = 1; n <= count; n++) if ((parts[n] "@$1") in has) row = row parts[n] "@$1 "; \
	    else if (parts[n] in has) row = row parts[n] " "; print row}' \
	    $$(<D)/phones.tsv $$(@:.json=.mixed.tsv) > $$(@:.json=.tsv)
	$$(call phones,$(DATA)/sources/$1/lexicon.txt,$(POOL)/test/$1,--mapping $$(@:.json=.tsv))
endef
$(foreach language,$(KNOWN),$(eval $(call known,$(language))))

define new
$(POOL)/$1-%.json: $(POOL)/%/model.toml
	$$(call phones,$(DATA)/targets/$1/lexicon.txt,$(DATA)/targets/$1/test)
endef
$(foreach language,$(NEW),$(eval $(call new,$(language))))
