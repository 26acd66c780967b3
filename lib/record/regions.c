/* Asks the loader, the thread library and the unwinder where things lie. */
#include "record/regions.h"

#include <link.h>
#include <pthread.h>
#include <unwind.h>

#include "platform/os.h"

enum {
    /* The frames that matter here are the library's own, and none is larger. */
    FRAME_REACH = 1024,
    /* No two stacks are in use this close together. */
    SURELY_ONE_STACK = 2048
};

struct region program_region;
__thread struct region thread_region;

/* The first object is the main program, and its segments come in order. */
static int measure_program(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size;
    (void)unused;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD)
            continue;
        if (program_region.size == 0)
            program_region.start = object->dlpi_addr + segment->p_vaddr;
        program_region.size =
            object->dlpi_addr + segment->p_vaddr + segment->p_memsz - program_region.start;
    }
    return 1;
}

void regions_find_program(void)
{
    dl_iterate_phdr(measure_program, NULL);
}

void regions_find_stack(void)
{
    KEEP_ERRNO;
    pthread_attr_t attributes;
    void *start;
    size_t size;

    thread_region = (struct region){.start = 1};
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        if (pthread_attr_getstack(&attributes, &start, &size) == 0)
            thread_region = (struct region){(uintptr_t)start, size};
        pthread_attr_destroy(&attributes);
    }
}

struct ascent {
    uintptr_t goal;
    uintptr_t reached;
};

static _Unwind_Reason_Code ascend(struct _Unwind_Context *context, void *arg)
{
    struct ascent *ascent = arg;

    ascent->reached = _Unwind_GetCFA(context);
    return ascent->reached + FRAME_REACH < ascent->goal ? _URC_NO_REASON : _URC_END_OF_STACK;
}

bool frame_is_callers(uintptr_t frame)
{
    const uintptr_t here = CURRENT_FRAME;
    struct ascent ascent = {frame, here};

    if (frame < here || frame - here <= SURELY_ONE_STACK)
        return frame >= here;
    _Unwind_Backtrace(ascend, &ascent);
    if (ascent.reached + FRAME_REACH >= frame)
        return ascent.reached <= frame + FRAME_REACH;
    /* The unwinder also stops at code without tables. */
    return region_holds(thread_stack(), here) && region_holds(thread_stack(), frame);
}
