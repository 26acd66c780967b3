/* Reads the program's own symbol table, so that static functions have names too. */
#include "explore/machine/symbols.h"

#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "explore/failure.h"
#include "explore/machine/scheduler.h"

#define DEEPEST_CALLS 64
#define MOST_WITNESSES 64

/* From the linker. The program is not relocated, so a symbol's value is its address. */
extern const char __executable_start[], __etext[];

struct calls {
    const void *functions[DEEPEST_CALLS];
    unsigned depth;
};

static const ElfW(Sym) * symbols;
static size_t symbol_count;
static const char *names;

static struct calls calls[THREADS];
static bool *entered; /* one for each byte of code */
static const char *witnesses[MOST_WITNESSES];
static size_t witness_count;

static size_t code_size(void)
{
    return (size_t)(__etext - __executable_start);
}

void symbols_init(void)
{
    const int file = open("/proc/self/exe", O_RDONLY);
    struct stat status;

    if (file < 0 || fstat(file, &status) != 0)
        give_up("cannot open /proc/self/exe");
    const char *program = mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    entered = calloc(code_size(), sizeof *entered);
    if (program == MAP_FAILED || !entered)
        give_up("out of memory");

    const ElfW(Ehdr) *header = (const void *)program;
    const ElfW(Shdr) *sections = (const void *)(program + header->e_shoff);
    for (unsigned i = 0; i < header->e_shnum; i++) {
        if (sections[i].sh_type != SHT_SYMTAB)
            continue;
        symbols = (const void *)(program + sections[i].sh_offset);
        symbol_count = sections[i].sh_size / sizeof *symbols;
        names = program + sections[sections[i].sh_link].sh_offset;
    }
    if (!symbols)
        give_up("the program was stripped of its symbols");
}

static const ElfW(Sym) * symbol_at(const void *address)
{
    for (size_t i = 0; i < symbol_count; i++) {
        if ((uintptr_t)address - symbols[i].st_value < symbols[i].st_size)
            return &symbols[i];
    }
    return NULL;
}

/* Without the suffix of a clone that the compiler has made, such as ".isra.0". */
static int name_length(const ElfW(Sym) * symbol)
{
    return (int)strcspn(names + symbol->st_name, ".");
}

const char *symbol_describe(const void *address)
{
    static char text[128];
    const ElfW(Sym) *symbol = symbol_at(address);

    if (symbol)
        snprintf(text, sizeof text, "%.*s+%#zx", name_length(symbol), names + symbol->st_name,
                 (size_t)((uintptr_t)address - symbol->st_value));
    else
        snprintf(text, sizeof text, "%p", address);
    return text;
}

void calls_enter(unsigned thread, const void *function)
{
    calls[thread].functions[calls[thread].depth++ % DEEPEST_CALLS] = function;
    if (scheduler_is_exploring)
        entered[(const char *)function - __executable_start] = true;
}

void calls_leave(unsigned thread)
{
    calls[thread].depth--;
}

void calls_clear(unsigned thread)
{
    calls[thread].depth = 0;
}

void calls_print(FILE *out, unsigned thread, unsigned most)
{
    const unsigned depth = calls[thread].depth;

    for (unsigned i = depth > most ? depth - most : 0; i < depth; i++) {
        const ElfW(Sym) *symbol = symbol_at(calls[thread].functions[i % DEEPEST_CALLS]);
        if (symbol)
            fprintf(out, "%.*s%s", name_length(symbol), names + symbol->st_name,
                    i + 1 < depth ? " > " : "");
    }
}

static bool was_witnessed(const char *name)
{
    for (size_t i = 0; i < witness_count; i++) {
        if (witnesses[i] == name || strcmp(witnesses[i], name) == 0)
            return true;
    }
    return false;
}

void witness(const char *name)
{
    if (witness_count < MOST_WITNESSES && !was_witnessed(name))
        witnesses[witness_count++] = name;
}

bool was_reached(const char *name)
{
    for (size_t i = 0; i < symbol_count; i++) {
        const ElfW(Sym) *symbol = &symbols[i];
        if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_size != 0 &&
            name_length(symbol) == (int)strlen(name) &&
            strncmp(names + symbol->st_name, name, strlen(name)) == 0 &&
            memchr(entered + (symbol->st_value - (uintptr_t)__executable_start), true,
                   symbol->st_size))
            return true;
    }
    return was_witnessed(name);
}

void reached_forget(void)
{
    memset(entered, false, code_size());
    witness_count = 0;
}
