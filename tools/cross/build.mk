# `make check-aarch64` cross-builds the library and its tests, and runs them under qemu-user.
# Emulation runs AArch64's instructions with the host's ordering, so it shows no weak reordering.

OBJDUMP ?= $(shell $(CC) -print-prog-name=objdump)

# The checked library prints and exits, which shows that the audit can fail.
.PHONY: check-machine-code
check-machine-code: $(BUILD)/lib/libmvstm.so $(BUILD)/lib/libmvstm-checked.so
	tools/cross/audit.sh $(OBJDUMP) $(BUILD)/lib/libmvstm.so
	tools/cross/audit.sh $(OBJDUMP) $(BUILD)/lib/libmvstm-checked.so 2>&1 | grep -q 'ways to exit'

# A sanitizer adds imports of its own.
CHECKS += $(if $(SANITIZE),,check-machine-code)

AARCH64 := aarch64-linux-gnu
AARCH64_BUILD := $(BUILD)/aarch64
AARCH64_SYSROOT := $(abspath $(AARCH64_BUILD)/sysroot)
AARCH64_LIBS := $(AARCH64_SYSROOT)/usr/lib/$(AARCH64)
AARCH64_FOLDERS := memory transaction compose containers stress check record survival
# `max`, the default, spends most of its time on pointer authentication.
AARCH64_RUNNER := qemu-aarch64 -cpu neoverse-n1 -L /usr/$(AARCH64) -E MVSTM_EMULATED=1 \
                  -E LD_LIBRARY_PATH=$(AARCH64_LIBS)

# Expanded late, once the tests have been listed. The C++ one would need a second cross compiler.
AARCH64_TESTS = $(foreach program,$(filter-out %/cplusplus_test,$(call not_skipped,$(TEST_PROGRAMS))), \
                  $(if $(filter $(AARCH64_FOLDERS),$(notdir $(patsubst %/,%,$(dir $(program))))),$(program)))

$(AARCH64_BUILD)/sysroot.done: tools/cross/sysroot.sh
	$(call step,FETCH) $< $(AARCH64_SYSROOT) && touch $@

.PHONY: check-aarch64
check-aarch64: $(AARCH64_BUILD)/sysroot.done
	$(MAKE) BUILD=$(AARCH64_BUILD) CC=$(AARCH64)-gcc AR=$(AARCH64)-ar CFLAGS=-O1 SANITIZE= \
	    CPPFLAGS='-isystem $(AARCH64_SYSROOT)/usr/include -isystem $(AARCH64_SYSROOT)/usr/include/$(AARCH64)' \
	    LDFLAGS='-L$(AARCH64_LIBS) -Wl,-rpath-link,$(AARCH64_LIBS)' RUNNER='$(AARCH64_RUNNER)' \
	    check-machine-code $(AARCH64_TESTS:$(BUILD)/%=$(AARCH64_BUILD)/%.run)
