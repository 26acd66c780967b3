# The checker on its own: these programs link no engine.

CHECK_TESTS := $(patsubst %.c,$(BUILD)/checked/%,$(wildcard tests/check/*_test.c))
CHECK_TEST_OBJECTS := $(patsubst %.c,$(BUILD)/checked/%.o,$(wildcard lib/check/*.c) \
                                 tests/check/script.c tests/check/simulation.c) \
                      $(addprefix $(BUILD)/release/tests/support/,random.o require.o scale.o)

$(CHECK_TESTS): %: %.o $(CHECK_TEST_OBJECTS)
	$(call step,LINK) $(LINK)

$(BUILD)/checked/tests/check/memory_test: private OWN_LIBS += \
    -Wl,--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc \
    -Wl,--wrap=reallocarray,--wrap=open_memstream,--wrap=tsearch

TEST_PROGRAMS += $(CHECK_TESTS)
