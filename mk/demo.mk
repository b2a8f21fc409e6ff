# SPDX-License-Identifier: GPL-2.0-only OR MIT

SCENARIO ?= main

scenarios := $(basename $(notdir $(sort $(wildcard tools/demo/*.sh))))

.PHONY: demo
demo:
	$(if $(filter $(SCENARIO),$(scenarios)),, \
		$(error unknown SCENARIO "$(SCENARIO)" (known: $(scenarios))))
	@tools/setup/install build vm
	@tools/setup/cache 6.12 >/dev/null
	@$(MAKE) $(parallel) programs examples module-6.12
	@tools/vm -- tools/demo/$(SCENARIO).sh
