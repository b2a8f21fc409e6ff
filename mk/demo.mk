# SPDX-License-Identifier: GPL-2.0-only OR MIT

SCENARIO ?= main

scenarios := $(basename $(notdir $(sort $(wildcard tools/demo/*.sh))))

# tools/vm installs and builds what it needs.
.PHONY: demo
demo:
	$(if $(filter $(SCENARIO),$(scenarios)),, \
		$(error unknown SCENARIO "$(SCENARIO)" (known: $(scenarios))))
	@tools/vm -- tools/demo/$(SCENARIO).sh
