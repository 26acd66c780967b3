# `make install`, `make uninstall` and `make dist`. `make install-libraries` leaves out the programs,
# and so needs none of their packages.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
LIBDIR ?= $(PREFIX)/lib
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/mvstm

PROGRAMS := mvstm-bench mvstm-check
PROGRAM_PAGES := bench/mvstm-bench.1 tools/mvstm-check/mvstm-check.1
MANUAL := README.md LICENSE lib/check/README.md \
          $(wildcard docs/*.* docs/guide/* examples/*.c examples/*/*.c)
PUBLIC_FUNCTIONS = $(shell sed -n 's/^ \* \(mvstm_[a-z_]*\) - .*/\1/p' include/mvstm/*.h)

# A relative prefix is taken from here; the result is written into the package files.
absolute = $(if $(filter /%,$(firstword $(1))),$(1),$(CURDIR)/$(1))
to = '$(DESTDIR)$(call absolute,$(1))'
fill_in = sed -e 's|@VERSION@|$(VERSION)|; s|@SOVERSION@|$(SOVERSION)|; s|@LIBS@|$(LIBRARY_LIBS)|' \
              -e 's|@PREFIX@|$(call absolute,$(PREFIX))|; s|@LIBDIR@|$(call absolute,$(LIBDIR))|' \
              -e 's|@INCLUDEDIR@|$(call absolute,$(INCLUDEDIR))|'

.PHONY: install install-libraries uninstall dist
install: all install-libraries
	install -d $(call to,$(BINDIR)) $(call to,$(MANDIR)/man1)
	install -m 755 $(PROGRAMS:%=$(BUILD)/%) $(call to,$(BINDIR))
	install -m 644 $(PROGRAM_PAGES) $(call to,$(MANDIR)/man1)

install-libraries: libraries $(BUILD)/man/mvstm.7
	install -d $(call to,$(INCLUDEDIR)/mvstm) $(call to,$(LIBDIR)/pkgconfig) \
	    $(call to,$(LIBDIR)/cmake/mvstm) \
	    $(foreach section,3 7,$(call to,$(MANDIR)/man$(section)))
	install -m 644 include/mvstm.h $(call to,$(INCLUDEDIR))
	install -m 644 include/mvstm/*.h $(call to,$(INCLUDEDIR)/mvstm)
	install -m 644 $(foreach kind,a so.$(VERSION),$(LIBRARY_NAMES:%=$(BUILD)/lib/%.$(kind))) \
	    $(call to,$(LIBDIR))
	cd $(call to,$(LIBDIR)) && for name in $(LIBRARY_NAMES); do \
	    ln -sf $$name.so.$(VERSION) $$name.so.$(SOVERSION) && \
	    ln -sf $$name.so.$(VERSION) $$name.so || exit; done
	@umask 022 && for file in pkgconfig/mvstm.pc pkgconfig/mvstm-checked.pc \
	        cmake/mvstm/mvstm-config.cmake cmake/mvstm/mvstm-config-version.cmake; do \
	    $(fill_in) tools/install/$${file##*/}.in > $(call to,$(LIBDIR))/$$file || exit; done
	install -m 644 $(BUILD)/man/*.3 $(call to,$(MANDIR)/man3)
	install -m 644 $(BUILD)/man/mvstm.7 $(call to,$(MANDIR)/man7)
	@for file in $(MANUAL); do install -D -m 644 $$file $(call to,$(DOCDIR))/$$file || exit; done
	$(refresh_loader)

uninstall:
	rm -f $(foreach name,$(PROGRAMS),$(call to,$(BINDIR)/$(name)) $(call to,$(MANDIR)/man1/$(name).1))
	rm -f $(call to,$(INCLUDEDIR)/mvstm.h) $(call to,$(MANDIR)/man7/mvstm.7)
	@for name in $(PUBLIC_FUNCTIONS); do rm -f $(call to,$(MANDIR)/man3)/$$name.3; done
	for name in $(LIBRARY_NAMES); do \
	    rm -f $(foreach kind,a so so.$(SOVERSION) so.$(VERSION),$(call to,$(LIBDIR))/$$name.$(kind)) \
	        $(call to,$(LIBDIR)/pkgconfig)/$${name#lib}.pc; done
	rm -rf $(call to,$(INCLUDEDIR)/mvstm) $(call to,$(LIBDIR)/cmake/mvstm)
	@for file in $(MANUAL); do rm -f $(call to,$(DOCDIR))/$$file; done
	@[ ! -d $(call to,$(DOCDIR)) ] || find $(call to,$(DOCDIR)) -type d -empty -delete
	$(refresh_loader)

# Only for a real installation by root into one of the system's own prefixes.
refresh_loader = $(if $(DESTDIR),,$(if $(filter /usr /usr/local,$(PREFIX)),\
                     @if [ "$$(id -u)" = 0 ]; then ldconfig; fi))

DIST_FILES := .ci .clang-format .clang-tidy .gitignore LICENSE Makefile README.md \
              bench docs examples include lib tests tools
dist:
	@mkdir -p $(BUILD)
	tar --sort=name --owner=0 --group=0 --numeric-owner --exclude=__pycache__ \
	    --transform='s|^|mvstm-$(VERSION)/|S' -czf $(BUILD)/mvstm-$(VERSION).tar.gz $(DIST_FILES)
