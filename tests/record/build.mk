# Checking mode on the real engine: the whole engine suite with no alarm, its own API, and what a
# process prints and returns.

RECORD_TESTS := $(patsubst %.c,$(BUILD)/checked/%,$(wildcard tests/record/*_test.c))
RECORD_SCENARIOS := $(BUILD)/checked/tests/record/scenarios

$(RECORD_TESTS) $(RECORD_SCENARIOS): %: %.o $(TEST_SUPPORT:%=$(BUILD)/checked/%) $(CHECKED_OBJECTS)
	$(call step,LINK) $(LINK)
$(RECORD_SCENARIOS): private OWN_LIBS += $(LIBRARY_LIBS)

TEST_PROGRAMS += $(ENGINE_TESTS:%=$(BUILD)/checked/%) $(RECORD_TESTS)

.PHONY: check-record
check-record: $(RECORD_SCENARIOS) $(LIBRARIES)
	@CC='$(CC) $(SANITIZER_FLAGS)' RUNNER='$(RUNNER)' bash tests/record/process_test.sh $(BUILD)

CHECKS += check-record

# The libraries as they are installed, under a program that has a sanitizer.
.PHONY: check-sanitizers
check-sanitizers: $(LIBRARIES)
	@CC='$(CC)' bash tests/record/sanitizers_test.sh $(BUILD)

CHECKS += $(if $(SANITIZE)$(RUNNER),,check-sanitizers)
