# What some tests of this folder link besides the shared support, and the one in C++.

TRANSACTION_TESTS := $(BUILD)/release/tests/transaction $(BUILD)/checked/tests/transaction

$(TRANSACTION_TESTS:%=%/random_test): %/random_test: %/reference.o
$(TRANSACTION_TESTS:%=%/litmus_test): %/litmus_test: %/interleave.o
$(TRANSACTION_TESTS:%=%/anomaly_test): %/anomaly_test: %/interleave.o
$(TRANSACTION_TESTS:%=%/random_test-plain): %/random_test-plain: %/reference.o
$(TRANSACTION_TESTS:%=%/litmus_test-plain): %/litmus_test-plain: %/interleave-plain.o
$(TRANSACTION_TESTS:%=%/anomaly_test-plain): %/anomaly_test-plain: %/interleave-plain.o

# Lazy binding would store to the data that this one protects.
$(TRANSACTION_TESTS:%=%/footprint_test): OWN_LIBS += -Wl,-z,now

# By $(CC), so that it is for the same target and sanitizer runtime as the library's objects.
CPLUSPLUS_TESTS := $(TRANSACTION_TESTS:%=%/cplusplus_test)

$(BUILD)/checked/tests/transaction/cplusplus_test.o: OWN_FLAGS += -DMVSTM_CHECK
$(CPLUSPLUS_TESTS:%=%.o): tests/transaction/cplusplus_test.cpp
	$(call step,CXX) $(CC) -x c++ -std=c++17 -pthread -Iinclude -Wall -Wextra -Wpedantic \
	    $(if $(WERROR),-Werror) $(SANITIZER_FLAGS) $(CPPFLAGS) $(CFLAGS) $(OWN_FLAGS) \
	    -MMD -MP -c $< -o $@

$(BUILD)/release/tests/transaction/cplusplus_test: $(RELEASE_OBJECTS)
$(BUILD)/checked/tests/transaction/cplusplus_test: $(CHECKED_OBJECTS)
$(CPLUSPLUS_TESTS): %: %.o
	$(call step,LINK) $(LINK) -lstdc++ -lm \
	    $(if $(and $(SANITIZE),$(findstring clang,$(CC))),-fsanitize-link-c++-runtime)

# The cross toolchain that is used with a RUNNER has no C++ compiler.
TEST_PROGRAMS += $(if $(RUNNER),,$(CPLUSPLUS_TESTS))
