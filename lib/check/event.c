/* The names of events. */
#include "check/event.h"

const char *event_kind_name(unsigned kind)
{
    static const char *const names[EVENT_KIND_LIMIT] = {
        [EVENT_BEGIN] = "begin",
        [EVENT_READ] = "read",
        [EVENT_WRITE] = "write",
        [EVENT_ADD] = "add",
        [EVENT_ENSURE] = "ensure",
        [EVENT_ALLOC] = "alloc",
        [EVENT_FREE] = "free",
        [EVENT_COMMIT] = "commit",
        [EVENT_ABORT] = "abort",
        [EVENT_NEST] = "nest",
        [EVENT_KEEP] = "keep",
        [EVENT_UNDO] = "undo",
        [EVENT_HOLD] = "hold",
        [EVENT_UNHOLD] = "unhold",
        [EVENT_OPEN] = "open",
        [EVENT_CLOSE] = "close",
        [EVENT_LEFT_OPEN] = "left-open",
        [EVENT_QUIESCED] = "quiesced",
        [EVENT_VAR_INIT] = "var-init",
        [EVENT_MEMORY_FRESH] = "memory-fresh",
        [EVENT_MEMORY_RELEASED] = "memory-released",
        [EVENT_GAP] = "gap",
        [EVENT_JOINED] = "joined",
        [EVENT_SITE] = "site",
        [EVENT_NAME] = "name",
        [EVENT_MISUSE] = "misuse",
    };
    return kind < EVENT_KIND_LIMIT ? names[kind] : NULL;
}
