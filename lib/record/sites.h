/* Numbers the call sites, so that an event carries four bytes and no pointer into a module that
 * may be unloaded. */
#ifndef MVSTM_RECORD_SITES_H
#define MVSTM_RECORD_SITES_H

#include <mvstm.h>
#include <stdbool.h>

enum {
    SITE_CACHE_SIZE = 256
};

struct cached_site {
    const char *file;
    int line;
    uint32_t number;
};

/* One producer's. All-zero is empty. */
struct site_cache {
    struct cached_site entries[SITE_CACHE_SIZE];
};

static inline struct cached_site *site_cache_entry(struct site_cache *cache,
                                                   const struct mvstm__site *site)
{
    return &cache->entries[((uintptr_t)site->file + (unsigned)site->line) % SITE_CACHE_SIZE];
}

/* These two need the shared lock. The number is 0 for lack of memory. */
uint32_t site_number(const struct mvstm__site *site, bool *is_new);
void sites_forget(void);

#endif
