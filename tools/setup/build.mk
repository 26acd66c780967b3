# `make run` and `make test` install the packages that they need. Other targets only name them.

PACKAGES := CC='$(CC)' CPPFLAGS='$(CPPFLAGS)' CFLAGS='$(CFLAGS)' tools/setup/packages.sh
GOALS := $(or $(MAKECMDGOALS),all)
NEEDED_GROUPS := $(if $(filter libraries,$(GOALS)),library) \
                 $(if $(filter all install,$(GOALS)),library programs) \
                 $(if $(filter check soak,$(GOALS)),library programs test) \
                 $(if $(filter bench,$(GOALS)),library programs bench)
MISSING_PACKAGES := $(if $(strip $(NEEDED_GROUPS)),$(shell $(PACKAGES) missing $(NEEDED_GROUPS)))
ifneq ($(MISSING_PACKAGES),)
$(error missing Debian packages, or their equivalents: $(MISSING_PACKAGES))
endif

# One job for each processor, unless the caller has chosen.
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

.PHONY: run test
run:
	@$(PACKAGES) install library
	@echo 'Building into $(BUILD)/ ...'
	@$(MAKE) -s --no-print-directory $(JOBS) QUIET=1 $(BUILD)/examples/bank $(BUILD)/mvstm-bench
	@echo && $(BUILD)/examples/bank && echo && $(BUILD)/mvstm-bench compare

test:
	@$(PACKAGES) install library programs test
	@$(MAKE) --no-print-directory $(JOBS) --output-sync=target check
