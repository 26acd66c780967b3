# Every tests/FOLDER/NAME_test.c is a cmocka program. In ENGINE_TEST_FOLDERS it is built twice,
# against the release and the checked objects. Other folders bring a build.mk of their own.

ENGINE_TEST_FOLDERS := memory transaction compose containers stress
ENGINE_TESTS := $(basename $(wildcard $(ENGINE_TEST_FOLDERS:%=tests/%/*_test.c)))
# Those written for cells (support/cell.h) are also built on plain memory, as NAME_test-plain.
ENGINE_TESTS += $(addsuffix _test-plain, \
    $(addprefix tests/transaction/,anomaly block commit large litmus random) \
    $(addprefix tests/compose/,atomic composition fiber hooks nest or_else retry try) \
    $(addprefix tests/stress/,bank frozen list stepping))
TEST_SUPPORT := $(patsubst %.c,%.o,$(wildcard tests/support/*.c))
TEST_PROGRAMS := $(ENGINE_TESTS:%=$(BUILD)/release/%)

$(BUILD)/release/tests/%.o $(BUILD)/checked/tests/%.o: OWN_FLAGS += -Itests
$(BUILD)/%_test: OWN_LIBS += -lcmocka $(LIBRARY_LIBS)
$(BUILD)/%_test-plain: OWN_LIBS += -lcmocka $(LIBRARY_LIBS)

$(BUILD)/release/tests/%-plain.o: tests/%.c
	$(call step,CC) $(COMPILE) -DPLAIN_CELLS

$(BUILD)/checked/tests/%-plain.o: tests/%.c
	$(call step,CC) $(COMPILE) -DPLAIN_CELLS -DMVSTM_CHECK

$(ENGINE_TESTS:%=$(BUILD)/release/%): %: %.o $(TEST_SUPPORT:%=$(BUILD)/release/%) $(RELEASE_OBJECTS)
	$(call step,LINK) $(LINK)

$(ENGINE_TESTS:%=$(BUILD)/checked/%): %: %.o $(TEST_SUPPORT:%=$(BUILD)/checked/%) $(CHECKED_OBJECTS)
	$(call step,LINK) $(LINK)

# These add to TEST_PROGRAMS, to CHECKS (other targets for `check`), and prerequisites to `soak`.
include $(wildcard tests/*/build.mk)

# `make build/release/tests/transaction/commit_test.run` runs one program.
TEST_RUNS := $(TEST_PROGRAMS:%=%.run)
.PHONY: $(TEST_RUNS)
$(TEST_RUNS): %.run: %
	$(RUNNER) $<

# SKIP takes patterns of what to leave out, such as checked/tests/survival/% or check-faults.
not_skipped = $(filter-out $(SKIP) $(SKIP:%=$(BUILD)/%),$(1))
check: $(call not_skipped,$(TEST_RUNS) $(CHECKS))

# The long forms, one program at a time.
.PHONY: soak-engine
soak: soak-engine
soak-engine: $(ENGINE_TESTS:%=$(BUILD)/release/%)
	@for program in $^; do echo "$$program" && MVSTM_SOAK=1 $$program || exit; done
