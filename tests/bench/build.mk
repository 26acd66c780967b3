# mvstm-bench: its meter, its commands, a build with planted faults, and the driver of `make bench`.

BENCH_TESTS := $(BUILD)/release/tests/bench

TEST_PROGRAMS += $(BENCH_TESTS)/meter_test
$(BENCH_TESTS)/meter_test: $(BENCH_TESTS)/meter_test.o \
        $(patsubst %,$(BUILD)/release/bench/harness/%.o,histogram system worker)
	$(call step,LINK) $(LINK)

BENCH_FLAGS.faulty := -Itests $(call bench_header,bench/faulty_backend)
$(eval $(call bench_backend_rules,faulty))

$(BENCH_TESTS)/faulty-bench: private OWN_LIBS += -Wl,--wrap=mvstm_begin,--wrap=mvstm_commit \
                                                 $(LIBRARY_LIBS) -lm
$(BENCH_TESTS)/faulty-bench: $(call bench_objects,release,faulty) $(BENCH_TESTS)/faults.o \
                             $(RELEASE_OBJECTS)
	$(call step,LINK) $(LINK)

.PHONY: check-bench check-bench-driver soak-bench
soak-bench: private export MVSTM_SOAK := 1
check-bench soak-bench: $(BUILD)/mvstm-bench $(if $(SANITIZE)$(RUNNER),,$(BENCH_TESTS)/faulty-bench)
	RUNNER='$(RUNNER)' tests/bench/commands_test.sh $^

# The driver starts the program itself, so it cannot go through a RUNNER.
check-bench-driver: $(BUILD)/mvstm-bench
	$(PYTHON) -B tests/bench/driver_test.py $(BUILD)

CHECKS += check-bench $(if $(SANITIZE)$(RUNNER),,check-bench-driver)
soak: soak-bench
