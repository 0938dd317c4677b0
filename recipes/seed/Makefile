# Builds the bundled seed from the CC0 sources. `make install` puts it into the package.
include ../common.mk

$(OUT)/seed/model.toml:
	$(ASRPORT) pool $(sort $(wildcard $(DATA)/sources/*)) --augment 3 --gzip -o $(OUT)/seed
	$(ASRPORT) info $(OUT)/seed

.PHONY: install
install: $(OUT)/seed/model.toml
	rm -rf $(ROOT)/asrport/seed
	cp -R $(OUT)/seed $(ROOT)/asrport/seed
