# Planted faults. Each NAME.sed patches a copy of one file of the engine, and names the predicate
# that must catch it. `make check-faults` runs workload.c against each, and against none. They match
# short fragments, not whole lines, so that most changes to the engine leave them working.

FAULTS := $(basename $(notdir $(wildcard tests/faults/*.sed)))
FAULT_BUILD := $(BUILD)/faults
FAULT_WORKLOAD := $(BUILD)/checked/tests/faults/workload.o
fault_source = $(filter lib/%.c,$(file <tests/faults/$(1).sed))

define fault_rules
$(FAULT_BUILD)/$(1).c: tests/faults/$(1).sed $(2)
	$$(call step,PATCH) sed -f $$< $(2) >$$@ && ! cmp -s $(2) $$@ || \
	    { echo '$$< no longer applies to $(2)' >&2; exit 1; }

$(FAULT_BUILD)/$(1): $(FAULT_BUILD)/$(1).o $(FAULT_WORKLOAD) \
                     $(filter-out $(BUILD)/checked/$(2:.c=.o),$(CHECKED_OBJECTS))
	$$(call step,LINK) $$(LINK) $$(LIBRARY_LIBS)
endef
$(foreach fault,$(FAULTS),$(eval $(call fault_rules,$(fault),$(call fault_source,$(fault)))))

# A fault may leave a variable unused, or call what its file does not include.
$(FAULTS:%=$(FAULT_BUILD)/%.o): %.o: %.c
	$(call step,CC) $(COMPILE) $(LIBRARY_FLAGS) -DMVSTM_CHECK -w -O0 \
	    -include core/history.h -include core/registry.h

$(FAULT_BUILD)/sound: $(FAULT_WORKLOAD) $(CHECKED_OBJECTS)
	$(call step,LINK) $(LINK) $(LIBRARY_LIBS)

FAULT_RUNS := $(FAULTS:%=$(FAULT_BUILD)/%.run)
.PHONY: check-faults $(FAULT_RUNS)
$(FAULT_RUNS): $(FAULT_BUILD)/%.run: $(FAULT_BUILD)/%
	@$(RUNNER) $< tests/faults/$*.sed

check-faults: $(FAULT_RUNS) $(FAULT_BUILD)/sound
	@$(RUNNER) $(FAULT_BUILD)/sound

CHECKS += check-faults
