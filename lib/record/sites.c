/* The table of call sites, keyed by a hash of the file's name and the line. */
#include "record/sites.h"

#include <string.h>

#include "check/hash.h"
#include "check/table.h"

__thread const struct mvstm__site *mvstm__current_site;

static struct table numbers;

uint32_t site_number(const struct mvstm__site *site, bool *is_new)
{
    const uint64_t key =
        hash_bytes(HASH_SEED, site->file, strlen(site->file)) + (unsigned)site->line;
    uintptr_t number = (uintptr_t)table_get(&numbers, key);

    *is_new = number == 0 && table_put(&numbers, key, (void *)(numbers.count + 1));
    if (*is_new)
        number = numbers.count;
    return (uint32_t)number;
}

void sites_forget(void)
{
    table_free(&numbers, NULL);
}
