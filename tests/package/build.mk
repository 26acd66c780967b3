# `make distcheck`: the tarball and a clone, installed and used from outside, and the docs' code.
# `make check-headers`: the public headers draw no warning from any of HEADER_COMPILERS.

HEADER_COMPILERS ?= '$(CC)'

.PHONY: distcheck check-headers
distcheck: dist
	@tests/package/install_test.sh $(BUILD)/mvstm-$(VERSION).tar.gz

check-headers:
	@tests/package/headers_test.py $(HEADER_COMPILERS)

CHECKS += $(if $(SANITIZE),,check-headers)
