# Tests, fuzzers and the benchmark of mvstm-check, with the history API and its LMDB example.
# HISTORIES=DIR also checks the rows of DIR/expected.tsv.

TOOL_TESTS := $(BUILD)/release/tests/mvstm-check
TOOL_TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/release/%,$(wildcard tests/mvstm-check/*_test.c))
TOOL_TEST_SUPPORT := $(addprefix $(TOOL_TESTS)/,run.o oracle.o simulate.o) \
                     $(addprefix $(BUILD)/release/tests/support/,random.o scale.o) \
                     $(CHECK_TOOL_OBJECTS)
HISTORY_TEST := $(BUILD)/checked/tests/history/history_test
TOOL_WORKLOAD := $(BUILD)/checked/tests/mvstm-check/workload
LMDB_EXAMPLE := $(BUILD)/examples/lmdb/record
TEST_PROGRAMS += $(TOOL_TEST_PROGRAMS) $(HISTORY_TEST)

$(TOOL_TEST_PROGRAMS) $(HISTORY_TEST) $(TOOL_TESTS)/generate: %: %.o $(TOOL_TEST_SUPPORT)
	$(call step,LINK) $(LINK) $(CHECK_TOOL_LIBS) -lcmocka
$(HISTORY_TEST): $(BUILD)/checked/lib/history/history.o

$(TOOL_WORKLOAD): %: %.o $(BUILD)/lib/libmvstm-checked.a
	$(call step,LINK) $(LINK) $(LIBRARY_LIBS)

$(LMDB_EXAMPLE): $(BUILD)/%: $(BUILD)/checked/%.o $(BUILD)/lib/libmvstm-checked.a
	$(call step,LINK) $(LINK) $(LIBRARY_LIBS) -llmdb

.PHONY: check-tool check-histories check-end-to-end soak-tool bench-check fuzz fuzz-here
check-end-to-end: $(BUILD)/mvstm-check $(TOOL_WORKLOAD) $(LMDB_EXAMPLE)
	@RUNNER='$(RUNNER)' sh tests/mvstm-check/end_to_end.sh $^

check-histories: $(BUILD)/mvstm-check
	@for folder in tests/mvstm-check/samples $(HISTORIES); do \
	    RUNNER='$(RUNNER)' sh tests/mvstm-check/expected.sh $< $$folder || exit; done

check-tool: check-end-to-end check-histories $(TOOL_TEST_PROGRAMS:%=%.run) $(HISTORY_TEST).run
CHECKS += check-end-to-end check-histories

soak-tool: $(TOOL_TESTS)/brute_force_test $(TOOL_TESTS)/simulated_test
	for program in $^; do MVSTM_SOAK=1 $(RUNNER) $$program || exit; done
soak: soak-tool

bench-check: $(BUILD)/mvstm-check $(TOOL_TESTS)/generate
	python3 tests/mvstm-check/bench.py $^

# A short, seeded run. FUZZ_RUNS=-1 goes on until it is stopped.
FUZZ_RUNS ?= 40000
FUZZERS := $(TOOL_TESTS)/text_fuzz $(TOOL_TESTS)/events_fuzz

$(FUZZERS): %: %.o $(CHECK_TOOL_OBJECTS)
	$(call step,LINK) $(LINK) -fsanitize=fuzzer $(CHECK_TOOL_LIBS)

fuzz:
	@$(MAKE) --no-print-directory CC=clang BUILD=$(BUILD)/fuzz CFLAGS='-O1 -g' \
	    SANITIZE=address,undefined,fuzzer-no-link fuzz-here

fuzz-here: $(FUZZERS)
	@for fuzzer in $^; do rm -rf $$fuzzer.corpus && mkdir $$fuzzer.corpus && \
	    $$fuzzer -seed=1 -runs=$(FUZZ_RUNS) -max_len=1024 -timeout=20 -verbosity=0 \
	        -print_funcs=0 -artifact_prefix=$$fuzzer- $$fuzzer.corpus tests/mvstm-check/samples || exit; done
