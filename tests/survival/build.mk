# Bounded memory, and survival of faults. `PROGRAM SCENARIO...` runs only those scenarios.

SURVIVAL := tests/survival
SURVIVAL_UNLOAD := $(BUILD)/release/$(SURVIVAL)/unload_test
SURVIVAL_TESTS := $(filter-out %/unload_test,$(basename $(wildcard $(SURVIVAL)/*_test.c)))
# The others are also built on plain memory (support/cell.h).
SURVIVAL_TESTS += $(addsuffix -plain,$(filter-out %/stamps_test,$(SURVIVAL_TESTS)))
SURVIVAL_SUPPORT := $(addprefix $(SURVIVAL)/,scenario.o footprint.o ledger.o) $(TEST_SUPPORT)
SURVIVAL_RELEASE := $(SURVIVAL_TESTS:%=$(BUILD)/release/%)
# Checking mode is not lock-free, so a stopped thread can hold it up.
SURVIVAL_CHECKED := $(filter-out %/stopped_thread_test %/stopped_thread_test-plain, \
                                 $(SURVIVAL_TESTS:%=$(BUILD)/checked/%))
SURVIVAL_PROGRAMS := $(SURVIVAL_RELEASE) $(SURVIVAL_CHECKED) $(SURVIVAL_UNLOAD)
TEST_PROGRAMS += $(SURVIVAL_PROGRAMS)

$(SURVIVAL_RELEASE): %: %.o $(SURVIVAL_SUPPORT:%=$(BUILD)/release/%) $(RELEASE_OBJECTS)
	$(call step,LINK) $(LINK)

$(SURVIVAL_CHECKED): %: %.o $(SURVIVAL_SUPPORT:%=$(BUILD)/checked/%) $(CHECKED_OBJECTS)
	$(call step,LINK) $(LINK)

survival_forms = $(foreach mode,release checked,$(addprefix $(BUILD)/$(mode)/$(SURVIVAL)/,$(1)))

$(foreach program,$(SURVIVAL_RELEASE) $(SURVIVAL_CHECKED), \
    $(eval $(program): $(dir $(program))bank$(if $(filter %-plain,$(program)),-plain).o))

$(call survival_forms,host_test host_test-plain): OWN_LIBS += -lurcu-memb -lurcu-bp

SURVIVAL_WRAPPED := pool_alloc pool_alloc_zeroed pool_free mmap pthread_create pthread_key_create \
                    pthread_setspecific malloc calloc realloc strndup
# A sanitizer calls some of these before it is ready for instrumented code.
$(call survival_forms,faults.o): OWN_FLAGS += -fno-sanitize=all
$(call survival_forms,allocation_test allocation_test-plain): \
    OWN_LIBS += $(SURVIVAL_WRAPPED:%=-Wl,--wrap=%)
$(call survival_forms,allocation_test): %/allocation_test: %/faults.o %/engine_tour.o \
                                                           %/container_tour.o
$(call survival_forms,allocation_test-plain): %/allocation_test-plain: %/faults.o \
    %/engine_tour-plain.o %/container_tour.o

# unload_test links no library, and loads each of the four, inside a plug-in.
SURVIVAL_PLUGINS := $(call survival_forms,plugin-static.so) $(call survival_forms,plugin-shared.so)
$(call survival_forms,plugin.o): OWN_FLAGS += -fPIC
$(BUILD)/release/$(SURVIVAL)/plugin-static.so: $(BUILD)/lib/libmvstm.a
$(BUILD)/release/$(SURVIVAL)/plugin-shared.so: $(BUILD)/lib/libmvstm.so
$(BUILD)/checked/$(SURVIVAL)/plugin-static.so: $(BUILD)/lib/libmvstm-checked.a
$(BUILD)/checked/$(SURVIVAL)/plugin-shared.so: $(BUILD)/lib/libmvstm-checked.so

$(call survival_forms,plugin-static.so): %-static.so: %.o
	$(call step,LINK) $(LINK) -shared $(LIBRARY_LIBS)

$(call survival_forms,plugin-shared.so): %-shared.so: %.o
	$(call step,LINK) $(LINK) -shared $(filter %.so,$^) -Wl,-rpath,$(abspath $(BUILD)/lib)

$(SURVIVAL_UNLOAD): %: %.o $(BUILD)/release/$(SURVIVAL)/scenario.o \
                    $(addprefix $(BUILD)/release/,$(filter-out %/engine.o,$(TEST_SUPPORT))) \
                    | $(SURVIVAL_PLUGINS)
	$(call step,LINK) $(LINK)

.PHONY: check-survival
check-survival: $(SURVIVAL_PROGRAMS:%=%.run)

.PHONY: soak-survival
soak-survival: private export MVSTM_SOAK := 1
soak-survival: $(SURVIVAL_PROGRAMS)
	set -e; for program in $^; do $(RUNNER) $$program; done
soak: soak-survival

# Valgrind follows each scenario into its process. It sees the heap, which is the checker's and the
# threads'; allocation_test counts the objects of the engine's own pool. Left out are the scenarios
# that end with threads running or lost, and those that need threads to run side by side.
VALGRIND ?= valgrind -q --fair-sched=yes --leak-check=full --error-exitcode=99 \
            --show-leak-kinds=definite,indirect,possible --errors-for-leak-kinds=definite,indirect,possible

.PHONY: valgrind valgrind-release valgrind-checked
valgrind: valgrind-release valgrind-checked
valgrind-release valgrind-checked: valgrind-%: \
        $(addprefix $(BUILD)/%/$(SURVIVAL)/,threads_test burst_test exit_test fork_test limit_test)
	$(VALGRIND) $(<D)/threads_test
	$(VALGRIND) $(<D)/burst_test memory_returns_after_the_thread_exits freed_containers_leave_nothing
	$(VALGRIND) $(<D)/exit_test exit_is_clean_inside_a_body background_threads_end_when_no_handle_is_left
	$(VALGRIND) $(<D)/fork_test transaction_that_forks_commits_in_both_processes
	$(VALGRIND) $(<D)/limit_test limit_spares_readers_and_new_handles
