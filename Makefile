# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# docs/contributing.md lists the targets and the variables.

BEST_VERSION := 0.1.0

silent := $(findstring s,$(firstword -$(MAKEFLAGS)))
MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.SECONDARY:
.SECONDEXPANSION:
.PHONY: all clean FORCE

all: programs module-if-possible

# $(call say,VERB) begins a command. V=1 shows the command instead.
say = $(if $(filter 1,$(V))$(silent),,@printf '  %-7s %s\n' '$1' '$@';) \
	mkdir -p $(@D);

quote = '$(subst ','\'',$1)'

# $(call record,TEXT) is a recipe that touches its target only when TEXT
# changes, so that new flags or a deleted source file cause a rebuild.
record = @mkdir -p $(@D); text=$(call quote,$1); \
	[ -f $@ ] && [ "$$text" = "$$(cat $@)" ] || printf '%s\n' "$$text" >$@

# A goal that installs packages does its work in a second make, which sees them.
parallel = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

# Each of these uses the variables of those before it.
first := mk/compile.mk mk/module.mk mk/test.mk
include $(first) $(filter-out $(first),$(sort $(wildcard mk/*.mk)))

clean:
	rm -rf build
