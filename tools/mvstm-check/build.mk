# mvstm-check. It links the checker of checking mode, and nothing of the engine.

CHECK_TOOL_SOURCES := $(filter-out %/main.c,$(wildcard tools/mvstm-check/*.c tools/mvstm-check/*/*.c)) \
                      $(wildcard lib/check/*.c)
CHECK_TOOL_OBJECTS := $(CHECK_TOOL_SOURCES:%.c=$(BUILD)/release/%.o)
CHECK_TOOL_LIBS := -lyajl -lcadical -lstdc++ -lm

$(BUILD)/mvstm-check: private OWN_LIBS += $(CHECK_TOOL_LIBS)
$(BUILD)/mvstm-check: $(BUILD)/release/tools/mvstm-check/main.o $(CHECK_TOOL_OBJECTS)
	$(call step,LINK) $(LINK)

all: $(BUILD)/mvstm-check
