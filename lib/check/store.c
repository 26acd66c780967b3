/* The entries of vars, and the pruning of their versions. */
#include "check/store.h"

#include "check/pages.h"

enum {
    FIRST_CAPACITY = 4,
    SLAB_DOUBLINGS = 10,
    PRUNING_SLACK = 16384
};

static void recycle(struct store *store, struct var *var)
{
    var->next_spare = store->spares;
    store->spares = var;
    MARK_UNUSABLE(var, offsetof(struct var, next_spare));
}

/* Slabs double, up to a huge page. */
static bool add_slab(struct store *store)
{
    const size_t halvings =
        store->slabs.count < SLAB_DOUBLINGS ? SLAB_DOUBLINGS - store->slabs.count : 0;
    const size_t size = HUGE_PAGE >> halvings;
    struct var *slab = pages_alloc(size);
    struct var **entry = slab ? array_push(&store->slabs, sizeof(struct var *)) : NULL;

    if (!entry) {
        free(slab);
        return false;
    }
    *entry = slab;
    for (size_t i = size / sizeof *slab; i-- > 0;)
        recycle(store, &slab[i]);
    return true;
}

struct var *store_add(struct store *store, uint64_t key, struct key_version first)
{
    if ((!store->spares && !add_slab(store)) || !table_put(&store->vars, key, store->spares))
        return NULL;

    struct var *var = store->spares;
    store->spares = var->next_spare;
    MARK_USABLE(var, sizeof *var);
    *var = (struct var){.versions = {&var->only, 1}, .key = key};
    store_reset(store, var, first);
    return var;
}

void store_reset(struct store *store, struct var *var, struct key_version first)
{
    store->old_versions -= var->versions.count - 1;
    var->versions.count = 1;
    var->versions.at[0] = first;
    var->written_values |= value_bit(first.value);
    var->identity = ++store->identities;
}

void store_collect(struct store *store, struct var *var)
{
    if (var->detached && var->users == 0 && var->capacity == 0)
        recycle(store, var);
}

void store_detach(struct store *store, struct var *var)
{
    table_remove(&store->vars, var->key);
    if (var->has_block)
        LIST_REMOVE(var, in_block);
    var->has_block = false;
    var->detached = true;
    store_collect(store, var);
}

static bool move_versions(struct var *var, uint32_t capacity)
{
    struct key_version *versions = capacity > 0 ? malloc(capacity * sizeof *versions) : &var->only;

    if (!versions)
        return false;
    memcpy(versions, var->versions.at, var->versions.count * sizeof *versions);
    if (var->capacity > 0)
        free(var->versions.at);
    var->versions.at = versions;
    var->capacity = capacity;
    return true;
}

static bool make_room(struct store *store, struct var *var)
{
    if (var->capacity > 0)
        return var->capacity <= UINT32_MAX / 2 && move_versions(var, 2 * var->capacity);

    struct var **entry = array_push(&store->aged, sizeof(struct var *));
    if (!entry)
        return false;
    *entry = var;
    if (move_versions(var, FIRST_CAPACITY))
        return true;
    store->aged.count--;
    return false;
}

bool store_append(struct store *store, struct var *var, struct key_version version)
{
    if (var->versions.count >= var->capacity && !make_room(store, var))
        return false;
    var->versions.at[var->versions.count++] = version;
    store->old_versions++;
    return true;
}

bool store_wants_pruning(const struct store *store)
{
    return store->old_versions + store->aged.count > 2 * store->survivors + PRUNING_SLACK;
}

static bool is_pinned(const struct pins *pins, uint64_t from, uint64_t until)
{
    size_t low = 0;
    size_t high = pins->count;

    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (pins->states[middle] < from)
            low = middle + 1;
        else
            high = middle;
    }
    return until > pins->floor || (low < pins->count && pins->states[low] < until);
}

/* A survivor then seems to last until the next survivor, but only in states that nobody reads. */
static void prune_versions(struct var *var, const struct pins *pins)
{
    struct key_version *versions = var->versions.at;
    const size_t newest = var->versions.count - 1;
    size_t kept = 0;

    /* No read can name a var that is detached. */
    for (size_t i = 0; i < newest && !var->detached; i++) {
        if (is_pinned(pins, versions[i].state, versions[i + 1].state))
            versions[kept++] = versions[i];
    }
    versions[kept] = versions[newest];
    var->versions.count = kept + 1;
    if (kept == 0)
        move_versions(var, 0);
    else if (var->versions.count * 4 < var->capacity)
        (void)move_versions(var, (uint32_t)var->versions.count * 2);
}

void store_prune(struct store *store, const struct pins *pins)
{
    struct var **aged = store->aged.items;
    size_t kept = 0;

    store->old_versions = 0;
    for (size_t i = 0; i < store->aged.count; i++) {
        struct var *var = aged[i];
        prune_versions(var, pins);
        store->old_versions += var->versions.count - 1;
        if (var->capacity > 0)
            aged[kept++] = var;
        else
            store_collect(store, var);
    }
    store->aged.count = kept;
    store->survivors = store->old_versions + kept;
}

void store_free(struct store *store)
{
    store_prune(store, &(struct pins){.floor = UINT64_MAX});
    array_free(&store->aged);
    table_free(&store->vars, NULL);
    for (size_t i = 0; i < store->slabs.count; i++)
        free(((struct var **)store->slabs.items)[i]);
    array_free(&store->slabs);
    store->spares = NULL;
}
