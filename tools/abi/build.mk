# `make abi-check` fails if the public ABI has lost or changed anything since `make abi-record`.
# The records are of x86-64, and need debug information.

ABI_OBJECTS := libmvstm libmvstm-checked layouts
ABIDW := abidw --no-corpus-path --no-comp-dir-path --no-show-locs --no-elf-needed \
         --type-id-style hash --drop-undefined-syms --exported-interfaces-only

$(BUILD)/lib/layouts.so: tools/abi/layouts.c $(wildcard include/*.h include/mvstm/*.h)
	$(call step,CC) $(CC) $(BASE_FLAGS) -DMVSTM_CHECK -g -shared -fPIC -o $@ $<

$(BUILD)/abi/layouts.abi: $(BUILD)/lib/layouts.so
	$(call step,ABI) $(ABIDW) --out-file $@ $<

$(BUILD)/abi/lib%.abi: $(BUILD)/lib/lib%.so
	$(call step,ABI) $(ABIDW) --headers-dir include --drop-private-types --out-file $@ $<

.PHONY: abi-check abi-record
abi-check: $(ABI_OBJECTS:%=$(BUILD)/abi/%.abi)
	@for name in $(ABI_OBJECTS); do \
	    abidiff --no-added-syms tools/abi/$$name.abi $(BUILD)/abi/$$name.abi || exit; done
	@echo 'The ABI is unbroken.'

abi-record: $(ABI_OBJECTS:%=$(BUILD)/abi/%.abi)
	cp $^ tools/abi/
