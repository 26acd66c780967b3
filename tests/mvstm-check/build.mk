CHECK_TESTS := $(BUILD)/release/tests/mvstm-check
$(CHECK_TESTS)/generate: private OWN_LIBS += $(CHECK_TOOL_LIBS)
$(CHECK_TESTS)/generate: $(CHECK_TESTS)/generate.o $(CHECK_TESTS)/simulate.o $(CHECK_TOOL_OBJECTS)
	$(call step,LINK) $(LINK)
