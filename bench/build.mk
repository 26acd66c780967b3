# mvstm-bench and `make bench`. TINYSTM=DIR adds the back end for the TinySTM installed there.

BENCH_HARNESS := $(wildcard bench/*.c bench/harness/*.c bench/commands/*.c)
BENCH_WORKLOADS := bank wide tree ycsb range smallbank vacation vacation_maps handoff
# Those that have a natural form with a lock for each record.
BENCH_WORKLOADS.locks := bank wide ycsb smallbank handoff
# Those that do not use mvstm's containers.
BENCH_WORKLOADS.mvstm-plain := bank wide tree smallbank vacation

BENCH_MVSTM_BACKENDS := mvstm mvstm-plain mvstm-atomic mvstm-ser
BENCH_BUILT_BACKENDS := $(BENCH_MVSTM_BACKENDS) mutex rwlock locks

bench_header = -DTM_BACKEND='"$(1).h"'
BENCH_FLAGS.mvstm-plain := -DTM_PLAIN
BENCH_FLAGS.mvstm-atomic := -DTM_THROUGH_ATOMIC
BENCH_FLAGS.mvstm-ser := -DTM_SERIALIZABLE
BENCH_FLAGS.mutex := $(call bench_header,mutex)
BENCH_FLAGS.rwlock := $(call bench_header,rwlock)
BENCH_FLAGS.locks := $(call bench_header,locks)
# -fgnu-tm is fragile, so its optimisations are fixed. GCC 12 will not inline a function that it
# has found to be const, and turns a copying loop into a memmove() that it does not instrument.
# -Wclobbered warns of an operation's results, which each attempt assigns afresh.
BENCH_FLAGS.libitm := $(call bench_header,libitm) -fgnu-tm -O2 -fno-lto -fno-ipa-pure-const \
                      -fno-tree-loop-distribute-patterns -Wno-clobbered
BENCH_FLAGS.libitm-htm := $(BENCH_FLAGS.libitm) -DTM_HARDWARE -mrtm
BENCH_FLAGS.tinystm := $(call bench_header,tinystm) -isystem $(TINYSTM)/include \
                       -U_FORTIFY_SOURCE -Wno-unknown-warning-option -Wno-clobbered
BENCH_LIBS := -lm

# The sanitizers can follow neither of the other transactional memories.
ifeq ($(SANITIZE),)
bench_links_with = $(shell echo 'int x; int main(void) { __transaction_atomic { x++; } }' | \
    $(CC) $(CFLAGS) $(LDFLAGS) $(1) -x c -o /dev/null - 2>/dev/null && echo yes)
ifneq ($(call bench_links_with,-fgnu-tm),)
BENCH_BUILT_BACKENDS += libitm $(if $(filter x86_64-%,$(shell $(CC) -dumpmachine)),libitm-htm)
BENCH_LIBS += -fgnu-tm
endif
ifneq ($(TINYSTM),)
BENCH_TINYSTM := $(firstword $(wildcard $(TINYSTM)/lib/libstm.a $(TINYSTM)/lib/libstm.so))
ifeq ($(and $(BENCH_TINYSTM),$(wildcard $(TINYSTM)/include/stm.h)),)
$(error TINYSTM=$(TINYSTM) does not hold include/stm.h and lib/libstm.a)
endif
BENCH_BUILT_BACKENDS += tinystm
BENCH_LIBS += $(abspath $(BENCH_TINYSTM))
endif
endif

# $(call bench_objects,release or checked,BACK ENDS)
bench_objects = $(BENCH_HARNESS:%.c=$(BUILD)/$(1)/%.o) \
    $(foreach backend,$(2),$(patsubst %,$(BUILD)/$(1)/bench/workloads/%.$(backend).o, \
                                      $(or $(BENCH_WORKLOADS.$(backend)),$(BENCH_WORKLOADS))))

define bench_backend_rules
$(BUILD)/release/bench/workloads/%.$(1).o: bench/workloads/%.c
	$$(call step,CC) $$(COMPILE) $$(BENCH_FLAGS.$(1))

$(BUILD)/checked/bench/workloads/%.$(1).o: bench/workloads/%.c
	$$(call step,CC) $$(COMPILE) $$(BENCH_FLAGS.$(1)) -DMVSTM_CHECK
endef
$(foreach backend,$(BENCH_BUILT_BACKENDS),$(eval $(call bench_backend_rules,$(backend))))

# Changes when the set of back ends does, so that the program is linked again.
BENCH_CONFIGURATION := $(BUILD)/release/bench/configuration
.PHONY: bench-configuration
$(BENCH_CONFIGURATION): bench-configuration
	@mkdir -p $(@D) && echo '$(BENCH_BUILT_BACKENDS) $(BENCH_LIBS)' > $@.new && \
	    if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

# It finds the shared library both in the build folder and under an installed prefix.
BENCH_RPATH := -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/lib:$$ORIGIN/../lib'

$(BUILD)/mvstm-bench: private OWN_LIBS += $(BENCH_RPATH) -lmvstm $(BENCH_LIBS)
$(BUILD)/mvstm-bench: $(call bench_objects,release,$(BENCH_BUILT_BACKENDS)) $(BUILD)/lib/libmvstm.so \
                      $(BENCH_CONFIGURATION) $(BENCH_TINYSTM)
	$(call step,LINK) $(LINK)

$(BUILD)/mvstm-bench-checked: private OWN_LIBS += $(BENCH_RPATH) -lmvstm-checked -lm
$(BUILD)/mvstm-bench-checked: $(call bench_objects,checked,$(BENCH_MVSTM_BACKENDS)) \
                              $(BUILD)/lib/libmvstm-checked.so
	$(call step,LINK) $(LINK)

all: $(BUILD)/mvstm-bench

# `make bench` measures an installed copy. docs/benchmarks.md describes the variables.
PYTHON ?= python3
BENCH_OUTPUT ?= $(BUILD)/bench
# Only a whole run renews the manual's figures, unless BENCH_PAGE is given.
BENCH_CHOICES = $(BENCH_PARTS)$(BENCH_ROWS)$(BENCH_BACKENDS)$(BENCH_ROUNDS)$(BENCH_SECONDS)
BENCH_PAGE ?= $(if $(BENCH_CHOICES),,docs/performance.md)
BENCH_PREFIX := $(abspath $(BUILD))/bench-prefix
bench_option = $(if $(2),--$(1)='$(2)')

.PHONY: bench
bench: all $(BUILD)/mvstm-bench-checked
	@command -v $(PYTHON) >/dev/null || { echo 'make bench needs python3' >&2; exit 1; }
	@$(MAKE) --no-print-directory install PREFIX='$(BENCH_PREFIX)' DESTDIR= >/dev/null
	@cp $(BUILD)/mvstm-bench-checked '$(BENCH_PREFIX)/bin/'
	@$(PYTHON) -B bench/driver '$(BENCH_PREFIX)/bin' '$(BENCH_OUTPUT)' \
	    --compiler="$$($(CC) --version | head -n 1), $(CFLAGS)" \
	    $(call bench_option,parts,$(BENCH_PARTS)) $(call bench_option,rows,$(BENCH_ROWS)) \
	    $(call bench_option,backends,$(BENCH_BACKENDS)) $(call bench_option,page,$(BENCH_PAGE)) \
	    $(call bench_option,rounds,$(BENCH_ROUNDS)) $(call bench_option,seconds,$(BENCH_SECONDS))
