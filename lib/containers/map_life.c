/* Making and ending hash maps. */
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "containers/map_chore.h"
#include "containers/map_hash.h"
#include "runtime/round.h"

static const struct life_form form = {sizeof(mvstm_map), map_take_apart};

/* By syscall(), as getrandom() is a cancellation point. */
static void choose_secret(mvstm_map *map)
{
    if (syscall(SYS_getrandom, map->secret, MAP_SECRET_BYTES, GRND_NONBLOCK) == MAP_SECRET_BYTES)
        return;
    /* In a sandbox, or early in boot: make do with the time and randomised addresses. */
    const uint64_t noise[] = {os_now_ns(), (uintptr_t)map, (uintptr_t)os_thread(),
                              (uintptr_t)&form};
    XXH3_generateSecret(map->secret, sizeof map->secret, noise, sizeof noise);
}

static mvstm_map *prepare(mvstm_map *map)
{
    if (map) {
        choose_secret(map);
        janitor_set_chore(chore_run);
    }
    return map;
}

mvstm_map *mvstm_map_new(void)
{
    mvstm_tx *tx = life_borrow_handle();
    mvstm_map *map = life_new(tx, form);

    life_return_handle(tx);
    return prepare(map);
}

mvstm_map *mvstm_map_create(mvstm_tx *tx)
{
    return prepare(life_create(tx, form));
}

void mvstm_map_free_with(mvstm_map *map, mvstm_releaser *release, void *arg)
{
    life_free((struct life *)map, release, arg);
}

void mvstm_map_free(mvstm_map *map)
{
    mvstm_map_free_with(map, NULL, NULL);
}

int mvstm_map_destroy_with(mvstm_tx *tx, mvstm_map *map, mvstm_releaser *release, void *arg)
{
    return sized_destroy(tx, (struct sized *)map, release, arg);
}

int mvstm_map_destroy(mvstm_tx *tx, mvstm_map *map)
{
    return mvstm_map_destroy_with(tx, map, NULL, NULL);
}
