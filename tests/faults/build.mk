# Planted faults. Each NAME.patch breaks one file of the engine and names the predicate that must
# catch it. `make check-faults` builds and runs workload.c against each, and against none.
# To mend a patch, make its "-" lines match the engine again; the line numbers need not be exact.

FAULTS := $(basename $(notdir $(wildcard tests/faults/*.patch)))
FAULT_BUILD := $(BUILD)/faults
FAULT_WORKLOAD := $(BUILD)/checked/tests/faults/workload.o
fault_source = $(patsubst b/%,%,$(filter b/lib/%,$(file <tests/faults/$(1).patch)))

define fault_rules
$(FAULT_BUILD)/$(1).c: tests/faults/$(1).patch $(2)
	$$(call step,PATCH) patch --silent --force --fuzz=0 --reject-file=- -o $$@ $(2) $$< || \
	    { echo '$$< no longer applies to $(2); see tests/faults/build.mk' >&2; exit 1; }

$(FAULT_BUILD)/$(1): $(FAULT_BUILD)/$(1).o $(FAULT_WORKLOAD) \
                     $(filter-out $(BUILD)/checked/$(2:.c=.o),$(CHECKED_OBJECTS))
	$$(call step,LINK) $$(LINK) $$(LIBRARY_LIBS)
endef
$(foreach fault,$(FAULTS),$(eval $(call fault_rules,$(fault),$(call fault_source,$(fault)))))

# A fault may leave a variable unused.
$(FAULTS:%=$(FAULT_BUILD)/%.o): %.o: %.c
	$(call step,CC) $(COMPILE) $(LIBRARY_FLAGS) -DMVSTM_CHECK -w -O0

$(FAULT_BUILD)/sound: $(FAULT_WORKLOAD) $(CHECKED_OBJECTS)
	$(call step,LINK) $(LINK) $(LIBRARY_LIBS)

FAULT_RUNS := $(FAULTS:%=$(FAULT_BUILD)/%.run)
.PHONY: check-faults $(FAULT_RUNS)
$(FAULT_RUNS): $(FAULT_BUILD)/%.run: $(FAULT_BUILD)/%
	@$(RUNNER) $< tests/faults/$*.patch

check-faults: $(FAULT_RUNS) $(FAULT_BUILD)/sound
	@$(RUNNER) $(FAULT_BUILD)/sound

check: check-faults
