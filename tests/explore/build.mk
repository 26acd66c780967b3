# The explorer: `make explore`, and its long form in `make soak`. See docs/verification.md.

EXPLORE := $(BUILD)/explore
EXPLORER := $(EXPLORE)/explore

# The machine replaces the platform's code, and runs the engine and the scenarios.
EXPLORED_SOURCES := $(filter-out lib/platform/%,$(ENGINE_SOURCES)) \
                    $(wildcard tests/explore/models/*.c tests/explore/scenarios/*.c)
EXPLORED_OBJECTS := $(EXPLORED_SOURCES:%.c=$(EXPLORE)/guest/%.o)
EXPLORER_SOURCES := $(wildcard tests/explore/*.c tests/explore/machine/*.c lib/check/*.c)
EXPLORER_OBJECTS := $(EXPLORER_SOURCES:%.c=$(EXPLORE)/host/%.o)

# Its flags are its own: no sanitizer's runtime can follow it, and a schedule needs fixed addresses.
EXPLORE_CC = $(CC) $(BASE_FLAGS) -Itests $(WARNINGS) -O2 -g -fno-pie -U_FORTIFY_SOURCE
EXPLORE_GUEST_CC = $(EXPLORE_CC) -DMVSTM_CHECK -Itests/explore/models \
                   -include intercept.h -fsanitize=thread -fno-inline -fno-builtin \
                   -Wno-unknown-warning-option -Wno-tsan
EXPLORE_REDIRECT = $(OBJCOPY) --redefine-syms=tests/explore/models/libc.syms
EXPLORE_LINK = $(CC) -no-pie -pthread

$(EXPLORE)/guest/lib/%.o: OWN_FLAGS += -DMVSTM__LIBRARY

$(EXPLORE)/guest/%.o: %.c tests/explore/models/libc.syms
	$(call step,CC) $(EXPLORE_GUEST_CC) $(OWN_FLAGS) -MMD -MP -c $< -o $@ && $(EXPLORE_REDIRECT) $@

$(EXPLORE)/host/%.o: %.c
	$(call step,CC) $(EXPLORE_CC) -MMD -MP -c $< -o $@

$(EXPLORER): $(EXPLORED_OBJECTS) $(EXPLORER_OBJECTS)
	$(call step,LINK) $(EXPLORE_LINK) -o $@ $^

# A race is a sed script for one file of the engine, as in tests/faults. Its explorer has that one
# object replaced. A script for a header names the one source that is to see the change.
RACES := $(basename $(notdir $(wildcard tests/explore/races/*.sed)))
race_source = $(filter lib/%.c,$(file <$<))
race_header = $(filter lib/%.h,$(file <$<))
race_file = $(or $(race_header),$(race_source))

$(EXPLORE)/races/%: tests/explore/races/%.sed $(EXPLORER)
	$(call step,PLANT) sed -f $< $(race_file) >$@.c && ! cmp -s $(race_file) $@.c || \
	    { echo '$<: no longer matches $(race_file)' >&2; exit 1; }
	@$(EXPLORE_GUEST_CC) -DMVSTM__LIBRARY -w -g0 -c -o $@.o \
	    $(if $(race_header),-include $@.c $(race_source),$@.c) && $(EXPLORE_REDIRECT) $@.o
	@$(EXPLORE_LINK) -Wl,--strip-debug -o $@ $(EXPLORER_OBJECTS) \
	    $(EXPLORED_OBJECTS:$(EXPLORE)/guest/$(race_source:.c=.o)=$@.o)

RACE_RUNS := $(RACES:%=explore-race-%)
.PHONY: explore explore-scenarios explore-races explore-long $(RACE_RUNS)

$(RACE_RUNS): explore-race-%: $(EXPLORE)/races/%
	@tests/explore/races/must-find.sh $< tests/explore/races/$*.sed

explore-races: $(RACE_RUNS)

explore-scenarios: $(EXPLORER)
	$<

explore: explore-scenarios explore-races

explore-long: $(EXPLORER)
	MVSTM_SOAK=1 $<

soak: explore-long
