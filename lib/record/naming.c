/* The public calls that give names. */
#include <mvstm.h>

#include "record/emit.h"

static void emit_name(enum event_kind kind, const void *address, size_t count, const char *name)
{
    emit_note((struct event){
        .kind = (uint8_t)kind, .key = (uintptr_t)address, .word = count, .text = name ? name : ""});
}

void mvstm_check_name_array(const mvstm_var *vars, size_t count, const char *name)
{
    emit_name(EVENT_NAME, vars, name ? count : 0, name);
}

void mvstm_check_name(const mvstm_var *var, const char *name)
{
    mvstm_check_name_array(var, 1, name);
}

void mvstm_check_name_memory(const void *memory, size_t size, const char *name)
{
    emit_name(EVENT_NAME_MEMORY, memory, size, name);
}

void mvstm_check_name_container(const void *container, const char *name)
{
    emit_name(EVENT_NAME_CONTAINER, container, 0, name);
}
