# libmvstm and libmvstm-checked, static and shared.

# From the bottom up: a folder calls only those before it.
ENGINE_FOLDERS := platform memory clock snapshot versions blocks watch transaction runtime compose \
                  containers
CHECKING_FOLDERS := record check history
ENGINE_SOURCES := $(wildcard $(ENGINE_FOLDERS:%=lib/%/*.c))
CHECKING_SOURCES := $(wildcard $(CHECKING_FOLDERS:%=lib/%/*.c))
RELEASE_OBJECTS := $(ENGINE_SOURCES:%.c=$(BUILD)/release/%.o)
CHECKED_OBJECTS := $(patsubst %.c,$(BUILD)/checked/%.o,$(ENGINE_SOURCES) $(CHECKING_SOURCES))
LIBRARY_LIBS := -lck

# -fexceptions: a body that throws, or a thread that is cancelled, unwinds through mvstm_atomic().
LIBRARY_FLAGS := -DMVSTM__LIBRARY -fPIC -fvisibility=hidden -fno-semantic-interposition \
                 -fexceptions -ftls-model=initial-exec -fno-lto
$(BUILD)/release/lib/%.o $(BUILD)/checked/lib/%.o: OWN_FLAGS += $(LIBRARY_FLAGS)
# So that a sanitizer finds the line that called mvstm_alloc().
$(BUILD)/checked/lib/%.o: OWN_FLAGS += -fno-omit-frame-pointer

LIBRARY_NAMES := libmvstm libmvstm-checked
LIBRARIES := $(foreach name,$(LIBRARY_NAMES),$(BUILD)/lib/$(name).a $(BUILD)/lib/$(name).so)

# Each library starts as one object in which only the API is global, so that a static link cannot
# clash with a program's own names. The checked one also hides what unchecked inlines call.
$(BUILD)/lib/libmvstm.o: $(RELEASE_OBJECTS)
$(BUILD)/lib/libmvstm-checked.o: $(CHECKED_OBJECTS)
$(BUILD)/lib/libmvstm-checked.o: UNEXPORTED := mvstm__read_slow mvstm__write_slow \
    mvstm__get_slow mvstm__put_slow mvstm__load_slow mvstm__store_slow
$(BUILD)/lib/libmvstm.o $(BUILD)/lib/libmvstm-checked.o:
	$(call step,JOIN) $(CC) -r -nostdlib -o $@ $^ && \
	    $(OBJCOPY) --wildcard --keep-global-symbol='mvstm_*' --keep-global-symbol='DW.ref.*' \
	        $(UNEXPORTED:%=--localize-symbol=%) $@

$(BUILD)/lib/%.a: $(BUILD)/lib/%.o
	$(call step,AR) rm -f $@ && $(AR) rcs $@ $<

# nodelete: threads that used the library may outlive dlclose().
$(BUILD)/lib/%.so.$(VERSION): $(BUILD)/lib/%.o lib/%.map
	$(call step,LINK) $(LINK) -shared -Wl,-soname,$*.so.$(SOVERSION),-z,nodelete \
	    -Wl,--version-script=lib/$*.map,-Bsymbolic-functions $(LIBRARY_LIBS)

$(BUILD)/lib/%.so: $(BUILD)/lib/%.so.$(VERSION)
	@ln -sf $(<F) $@.$(SOVERSION) && ln -sf $(<F) $@

.PHONY: libraries
libraries: $(LIBRARIES)
all: libraries
