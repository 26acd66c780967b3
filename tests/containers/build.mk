# Makes allocations fail one by one.
$(BUILD)/%/tests/containers/structure_test: OWN_LIBS += -Wl,--wrap=pool_alloc,--wrap=pool_alloc_zeroed
$(BUILD)/%/tests/containers/map_memory_test: OWN_LIBS += -Wl,--wrap=block_try_new
$(BUILD)/%/tests/containers/map_host_test: OWN_LIBS += -lurcu-bp
