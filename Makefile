# Settings and shared rules. Each folder's build.mk holds its own targets.

VERSION := $(shell sed -n 's/^.define MVSTM_VERSION "\(.*\)"/\1/p' include/mvstm/base.h)
SOVERSION := 0

BUILD ?= build
CFLAGS ?= -O2 -g
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)
# SANITIZE=address,undefined or thread; WERROR=1; RUNNER=program that runs each test.

WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wundef -Wvla \
            -Wformat=2 -Wwrite-strings $(if $(WERROR),-Werror)
# For the product's own source; tests are exempt.
STRICT_WARNINGS := -Wconversion -Wsign-conversion
SANITIZER_FLAGS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
                                    -fno-omit-frame-pointer)
# ThreadSanitizer ignores fences, and gcc says so. None of ours hands data over.
SANITIZER_FLAGS += $(if $(findstring thread,$(SANITIZE)),-Wno-tsan -Wno-unknown-warning-option)
# CK_USE_CC_BUILTINS=0: only ck's own assembly has a 16-byte CAS.
BASE_FLAGS := -std=c11 -D_GNU_SOURCE -DCK_USE_CC_BUILTINS=0 -pthread -Iinclude -Ilib

# A rule adds its own flags as a target-specific OWN_FLAGS or OWN_LIBS.
COMPILE = $(CC) $(BASE_FLAGS) $(WARNINGS) $(if $(filter tests/%,$<),,$(STRICT_WARNINGS)) \
          $(SANITIZER_FLAGS) $(CPPFLAGS) $(CFLAGS) $(OWN_FLAGS) -MMD -MP -c $< -o $@
LINK = $(CC) -pthread $(SANITIZER_FLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^) $(OWN_LIBS)

# Prints a short line for a step, or with V=1 the whole command.
step = @mkdir -p $(@D) && $(if $(V),set -x,$(if $(QUIET),:,echo '  $(1) $@')) &&

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean check soak

# Any source can be built twice: $(BUILD)/release/X.o, and $(BUILD)/checked/X.o in checking mode.
$(BUILD)/release/%.o: %.c
	$(call step,CC) $(COMPILE)

$(BUILD)/checked/%.o: %.c
	$(call step,CC) $(COMPILE) -DMVSTM_CHECK

include lib/build.mk
include $(wildcard tools/*/build.mk) bench/build.mk examples/build.mk tests/build.mk

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
