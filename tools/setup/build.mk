# `make run` and `make test` install the packages that they need. Other targets only name them.

PACKAGES := CC='$(CC)' CPPFLAGS='$(CPPFLAGS)' CFLAGS='$(CFLAGS)' tools/setup/packages.sh
GOALS := $(or $(MAKECMDGOALS),all)
NEEDED_GROUPS := $(if $(filter libraries install-libraries,$(GOALS)),library) \
                 $(if $(filter all install,$(GOALS)),library programs) \
                 $(if $(filter check soak,$(GOALS)),library programs test) \
                 $(if $(filter bench,$(GOALS)),library programs bench)
MISSING_PACKAGES := $(if $(strip $(NEEDED_GROUPS)),$(shell $(PACKAGES) missing $(NEEDED_GROUPS)))
LIBRARIES_ALONE = $(if $(shell $(PACKAGES) missing library),,$(if $(filter all install,$(GOALS)), \
                      (`make libraries` and `make install-libraries` do without these)))
ifneq ($(MISSING_PACKAGES),)
$(error $(strip missing Debian packages, or their equivalents: $(MISSING_PACKAGES) $(LIBRARIES_ALONE)))
endif

# A system that is too old gets one clear message, before anything is compiled.
$(RELEASE_OBJECTS) $(CHECKED_OBJECTS): | $(BUILD)/floor.passed
$(BUILD)/floor.passed: tools/setup/floor.h
	@mkdir -p $(@D) && $(CC) $(CPPFLAGS) $(CFLAGS) -E -x c -o $@ $<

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
