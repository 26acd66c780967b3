# `make lint`: clang-format and clang-tidy over all the C in the tree. `make format` mends the first.

LINT_FOLDERS := include lib bench tools tests examples
FORMATTED = $(shell find $(LINT_FOLDERS) -name '*.[ch]' -o -name '*.cpp')
TIDIED := $(shell find $(LINT_FOLDERS) -name '*.c')
# The static analyser gets a part of its usual 225,000 steps for each function, to keep CI short.
ANALYSER_STEPS := 45000
$(BUILD)/tidy/tests/% $(BUILD)/tidy/bench/%: ANALYSER_STEPS := 15000
TIDY_FLAGS = $(BASE_FLAGS) -Itests -Xclang -analyzer-config -Xclang max-nodes=$(ANALYSER_STEPS)

# What exists only in checking mode is analysed that way; a folder's build.mk may add more flags.
$(foreach folder,$(CHECKING_FOLDERS),$(BUILD)/tidy/lib/$(folder)/% $(BUILD)/tidy/tests/$(folder)/%) \
$(BUILD)/tidy/examples/lmdb/%: TIDY_FLAGS += -DMVSTM_CHECK
$(BUILD)/tidy/lib/%: TIDY_FLAGS += -DMVSTM__LIBRARY

.PHONY: lint format format-check tidy-always
$(BUILD)/tidy/%.c: tidy-always
	@echo '  TIDY $*.c' && output=$$(clang-tidy --quiet $*.c -- $(TIDY_FLAGS) 2>&1) || \
	    { echo "$$output"; false; }

format-check:
	@clang-format --dry-run --Werror $(FORMATTED)

format:
	@clang-format -i $(FORMATTED)

lint: format-check $(TIDIED:%=$(BUILD)/tidy/%)
