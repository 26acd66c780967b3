# Each examples/NAME.c is built as $(BUILD)/examples/NAME and, in checking mode, NAME-checked.

EXAMPLES := $(basename $(notdir $(wildcard examples/*.c)))
EXAMPLE_PROGRAMS := $(EXAMPLES:%=$(BUILD)/examples/%)
CHECKED_EXAMPLE_PROGRAMS := $(EXAMPLE_PROGRAMS:%=%-checked)
EXAMPLE_RUNS := $(EXAMPLE_PROGRAMS:%=%.run)

$(EXAMPLE_PROGRAMS): $(BUILD)/%: $(BUILD)/release/%.o $(BUILD)/lib/libmvstm.a
	$(call step,LINK) $(LINK) $(LIBRARY_LIBS)

$(CHECKED_EXAMPLE_PROGRAMS): $(BUILD)/%-checked: $(BUILD)/checked/%.o $(BUILD)/lib/libmvstm-checked.a
	$(call step,LINK) $(LINK) $(LIBRARY_LIBS)

.PHONY: examples check-examples $(EXAMPLE_RUNS)
examples: $(EXAMPLE_PROGRAMS) $(CHECKED_EXAMPLE_PROGRAMS)

$(EXAMPLE_RUNS): %.run: % %-checked
	@RUNNER='$(RUNNER)' sh examples/check.sh $<

check-examples: $(EXAMPLE_RUNS)
CHECKS += check-examples
