# What every recipe shares. Override any of these on the command line.
ROOT := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))..)
DATA ?= $(ROOT)/../shared/speech
OUT ?= $(ROOT)/out/$(notdir $(CURDIR))
ASRPORT ?= asrport

.DELETE_ON_ERROR:
.SECONDARY:

# The word error rate in a file that `asrport score --json` wrote: $(call wer,FILE) in a shell command.
wer = $$(sed -n 's/.*"wer": *\([0-9.]*\).*/\1/p' $(1) | head -n 1)
