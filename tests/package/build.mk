# `make distcheck`: the tarball and a clone, installed and used from outside, and the docs' code.
# `make check-headers`: the public headers draw no warning from any of HEADER_COMPILERS.
# `make check-types`: they do draw one where a call on plain memory has the wrong types.
# `make check-released`: programs built for each earlier release run on today's shared libraries.

HEADER_COMPILERS ?= '$(CC)'

.PHONY: distcheck check-headers check-types check-guards check-released
distcheck: dist
	@tests/package/install_test.sh $(BUILD)/mvstm-$(VERSION).tar.gz

check-headers:
	@tests/package/headers_test.py $(HEADER_COMPILERS)

check-types:
	@tests/package/types_test.py $(HEADER_COMPILERS)

check-guards:
	@CC='$(CC)' tests/package/guards_test.sh

check-released: $(LIBRARY_NAMES:%=$(BUILD)/lib/%.so)
	@for sums in tests/package/released/*.sha256; do \
	    CC='$(CC)' tests/package/released/run.sh $${sums%.sha256} $(BUILD)/lib || exit; done

CHECKS += $(if $(SANITIZE),,check-headers check-types check-guards)
