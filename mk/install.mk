# SPDX-License-Identifier: GPL-2.0-only OR MIT

PREFIX ?= /usr/local

man_pages := $(wildcard docs/man/*.[1-8])

.PHONY: install install-programs install-module
install: install-programs module-if-possible
	$(if $(module),@$(MAKE) install-module)

install-programs: programs
	install -D -t "$(DESTDIR)$(PREFIX)/bin" $(PROGRAMS:%=build/bin/%) \
		tools/best-certs
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/include/linux" uapi/linux/*.h
	@for page in $(man_pages); do \
		install -v -D -m 644 $$page -t \
		"$(DESTDIR)$(PREFIX)/share/man/man$${page##*.}" || exit; \
	done

install-module: module
	install -D -m 644 -t "$(DESTDIR)/lib/modules/$(release)/updates" $(module)
	$(if $(DESTDIR),,depmod $(release))
