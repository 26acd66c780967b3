# `make distcheck`: the tarball and a clone, installed and used from outside, and the docs' code.

.PHONY: distcheck
distcheck: dist
	@tests/package/install_test.sh $(BUILD)/mvstm-$(VERSION).tar.gz
