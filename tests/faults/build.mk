# Planted faults. Each NAME.sed patches copies of some files of the engine, and names the predicate
# that must catch it. `make check-faults` runs workload.c against each and against none, on vars and
# on plain words. They match short fragments, so that most changes to the engine leave them working.

FAULTS := $(basename $(notdir $(wildcard tests/faults/*.sed)))
FAULT_BUILD := $(BUILD)/faults
FAULT_WORKLOAD := $(BUILD)/checked/tests/faults/workload.o
fault_sources = $(filter lib/%.c,$(file <tests/faults/$(1).sed))

# A fault may leave a variable unused, or call what its file does not include.
define fault_rules
$(FAULT_BUILD)/patched/$(1)/%.c: %.c tests/faults/$(1).sed
	$$(call step,PATCH) sed -f tests/faults/$(1).sed $$< >$$@ && ! cmp -s $$< $$@ || \
	    { echo 'tests/faults/$(1).sed no longer applies to $$<' >&2; exit 1; }

$(2:%.c=$(FAULT_BUILD)/patched/$(1)/%.o): %.o: %.c
	$$(call step,CC) $$(COMPILE) $$(LIBRARY_FLAGS) -DMVSTM_CHECK -w -O0 -include transaction/slots.h

$(FAULT_BUILD)/$(1): $(2:%.c=$(FAULT_BUILD)/patched/$(1)/%.o) $(FAULT_WORKLOAD) \
                     $(filter-out $(2:%.c=$(BUILD)/checked/%.o),$(CHECKED_OBJECTS))
	$$(call step,LINK) $$(LINK) $$(LIBRARY_LIBS)
endef
$(foreach fault,$(FAULTS),$(eval $(call fault_rules,$(fault),$(call fault_sources,$(fault)))))

$(FAULT_BUILD)/sound: $(FAULT_WORKLOAD) $(CHECKED_OBJECTS)
	$(call step,LINK) $(LINK) $(LIBRARY_LIBS)

FAULT_RUNS := $(FAULTS:%=$(FAULT_BUILD)/%.run)
.PHONY: check-faults $(FAULT_RUNS)
$(FAULT_RUNS): $(FAULT_BUILD)/%.run: $(FAULT_BUILD)/%
	@$(RUNNER) $< vars tests/faults/$*.sed && $(RUNNER) $< plain tests/faults/$*.sed

check-faults: $(FAULT_RUNS) $(FAULT_BUILD)/sound
	@$(RUNNER) $(FAULT_BUILD)/sound vars && $(RUNNER) $(FAULT_BUILD)/sound plain

CHECKS += check-faults
