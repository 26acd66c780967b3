# libmvstm and libmvstm-checked, static and shared.

ENGINE_SOURCES := $(wildcard lib/memory/*.c lib/core/*.c lib/compose/*.c lib/containers/*.c)
CHECKING_SOURCES := $(wildcard lib/record/*.c lib/check/*.c)
RELEASE_OBJECTS := $(ENGINE_SOURCES:%.c=$(BUILD)/release/%.o)
CHECKED_OBJECTS := $(patsubst %.c,$(BUILD)/checked/%.o,$(ENGINE_SOURCES) $(CHECKING_SOURCES))
LIBRARY_LIBS := -lck

# -fexceptions: a body that throws, or a thread that is cancelled, unwinds through mvstm_atomic().
LIBRARY_FLAGS := -DMVSTM__LIBRARY -fPIC -fvisibility=hidden -fno-semantic-interposition \
                 -fexceptions -ftls-model=initial-exec -fno-lto
$(BUILD)/release/lib/%.o $(BUILD)/checked/lib/%.o: OWN_FLAGS += $(LIBRARY_FLAGS)
