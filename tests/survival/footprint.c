/* Watching the library's memory through its statistics. */
#include "survival/footprint.h"

#include "memory/span.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    POLL_US = 1000,
    POLLS = 20000
};

void require_at_most(const char *file, int line, const char *what, uint64_t value, uint64_t most)
{
    if (value <= most)
        return;
    fprintf(stderr, "%" PRIu64 " is over %" PRIu64 "\n", value, most);
    require_failed(file, line, what);
}

void await_memory_at_most(uint64_t bytes)
{
    uint64_t memory_bytes;

    for (unsigned poll = 0; (memory_bytes = stats_now().memory_bytes) > bytes && poll < POLLS;
         poll++)
        sleep_us(POLL_US);
    REQUIRE_AT_MOST(memory_bytes, bytes);
}

void await_retained_at_most(uint64_t bytes)
{
    uint64_t retained_bytes;

    for (unsigned poll = 0; (retained_bytes = stats_now().retained_bytes) > bytes && poll < POLLS;
         poll++)
        sleep_us(POLL_US);
    REQUIRE_AT_MOST(retained_bytes, bytes);
}

void await_nothing_retained(void)
{
    await_retained_at_most(0);
}

uint64_t resident_bytes(void)
{
    char line[BUFSIZ];
    FILE *file = fopen("/proc/self/statm", "re");

    REQUIRE(file && fgets(line, sizeof line, file) && fclose(file) == 0);
    return strtoull(strchr(line, ' '), NULL, 0) * (uint64_t)sysconf(_SC_PAGESIZE);
}

/* Each 4 GiB of addresses need a table of descriptors. Whether the next mappings need a new one is
 * up to the kernel's random layout, so it must not come out of the room that a test counts on. */
static void describe_next_mappings(void)
{
    struct span *next = span_new(32 * MIB, BEYOND_LIMIT);

    REQUIRE(next);
    span_delete(next);
}

void limit_address_space(uint64_t room)
{
    char line[BUFSIZ];

    mvstm_check_flush(); /* or the checker could take the room for events from before */
    describe_next_mappings();
    FILE *file = fopen("/proc/self/statm", "re");

    REQUIRE(file && fgets(line, sizeof line, file) && fclose(file) == 0);
    const rlim_t most = strtoull(line, NULL, 0) * (uint64_t)sysconf(_SC_PAGESIZE) + room;
    REQUIRE(setrlimit(RLIMIT_AS, &(struct rlimit){most, most}) == 0);
}
