/* Counts conflicts, and prints the commonest. */
#include "check/profile.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "check/hash.h"

enum {
    MOST_ROWS = 4096
};

static int compare_rows(const void *left, const void *right)
{
    const struct profile_row *a = *(struct profile_row *const *)left;
    const struct profile_row *b = *(struct profile_row *const *)right;

    if (a->conflicts != b->conflicts)
        return a->conflicts > b->conflicts ? -1 : 1;
    if (a->calls != b->calls)
        return a->calls > b->calls ? -1 : 1;
    return (a->identity > b->identity) - (a->identity < b->identity);
}

const struct profile_row *const *profile_top(struct profile *profile, size_t *count)
{
    if (profile->rows.count > 0)
        qsort(profile->rows.items, profile->rows.count, sizeof(struct profile_row *), compare_rows);
    if (*count > profile->rows.count)
        *count = profile->rows.count;
    return profile->rows.items;
}

static void drop_lower_half(struct profile *profile)
{
    size_t kept = MOST_ROWS / 2;
    const struct profile_row *const *rows = profile_top(profile, &kept);

    while (profile->rows.count > kept)
        free(table_remove(&profile->by_identity, rows[--profile->rows.count]->identity));
}

static struct profile_row *add_row(struct profile *profile, uint64_t identity, const char *place,
                                   const char *loser, const char *winner)
{
    if (profile->rows.count == MOST_ROWS)
        drop_lower_half(profile);

    struct profile_row *row =
        malloc(sizeof *row + strlen(place) + strlen(loser) + strlen(winner) + 3);
    if (!row || !table_put(&profile->by_identity, identity, row)) {
        free(row);
        return NULL;
    }

    char *loser_copy = stpcpy(row->place, place) + 1;
    char *winner_copy = stpcpy(loser_copy, loser) + 1;
    row->identity = identity;
    row->conflicts = row->calls = 0;
    row->loser = loser_copy;
    row->winner = memcpy(winner_copy, winner, strlen(winner) + 1);

    struct profile_row **entry = array_push(&profile->rows, sizeof(struct profile_row *));
    if (entry)
        *entry = row;
    return entry ? row : NULL;
}

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_bytes(hash, text, strlen(text) + 1);
}

bool profile_count(struct profile *profile, const char *place, const char *loser,
                   const char *winner, uint64_t calls)
{
    const uint64_t identity = hash_text(hash_text(hash_text(HASH_SEED, place), loser), winner);
    struct profile_row *row = table_get(&profile->by_identity, identity);

    profile->conflicts++;
    profile->calls += calls;
    if (!row)
        row = add_row(profile, identity, place, loser, winner);
    if (!row)
        return false;
    row->conflicts++;
    row->calls += calls;
    return true;
}

void profile_print(struct profile *profile, size_t most, FILE *out)
{
    const struct profile_row *const *rows = profile_top(profile, &most);

    fprintf(out, "mvstm: contention: %" PRIu64 " conflicts threw away %" PRIu64 " calls\n",
            profile->conflicts, profile->calls);
    if (most > 0)
        fprintf(out, "  %9s %10s  %s\n", "conflicts", "calls lost", "over");
    for (size_t i = 0; i < most; i++)
        fprintf(out, "  %9" PRIu64 " %10" PRIu64 "  %s: %s lost to %s\n", rows[i]->conflicts,
                rows[i]->calls, rows[i]->place, rows[i]->loser, rows[i]->winner);
}

void profile_free(struct profile *profile)
{
    table_free(&profile->by_identity, free);
    array_free(&profile->rows);
}
