/* The log of recent commits, and the search through it. */
#include "check/cycles.h"

#include <stdlib.h>

enum {
    SWEEP_BUDGET = 8 /* a search gives up after this many windows of steps */
};

#define NO_ACCESS UINT32_MAX
/* Where a mark has the stale read that the search starts from, which is no edge into its own
 * commit. */
#define ORIGIN DEPENDENCY_KINDS

struct mark {
    uint64_t identity;
    uint32_t search; /* the slot is empty unless this is the current one */
    uint32_t earliest[DEPENDENCY_KINDS + 1];
};

static struct logged_commit *commit_at(const struct cycles *cycles, uint64_t position)
{
    return &cycles->commits[position & (cycles->window - 1)];
}

static uint32_t place_of(const struct cycles *cycles, uint64_t position)
{
    return (uint32_t)(position & (cycles->window - 1));
}

static void note_evicted(struct cycles *cycles, const struct logged_commit *commit)
{
    if (commit->clock > cycles->evicted_clock)
        cycles->evicted_clock = commit->clock;
}

/* Moves a commit to a later position, with its accesses just before those of the next one. */
static void slide(struct cycles *cycles, struct logged_commit commit, uint64_t position)
{
    const uint64_t first = commit_at(cycles, position + 1)->first - commit.count;

    for (uint32_t i = commit.count; i-- > 0;) {
        struct logged_access *access = &cycles->accesses[place_of(cycles, first + i)];
        struct logged_access *source = &cycles->accesses[place_of(cycles, commit.first + i)];
        /* A swap, so that each use keeps one owner. */
        const struct logged_access evicted = *access;
        *access = *source;
        *source = evicted;
        access->commit = place_of(cycles, position);
    }
    commit.first = first;
    *commit_at(cycles, position) = commit;
}

/* At most half of the older half is spared, so each commit pays a constant for this. */
static void thin_out(struct cycles *cycles, uint64_t oldest)
{
    const uint64_t half = (cycles->commit_end - cycles->commit_start) / 2;
    const uint64_t middle = cycles->commit_start + half;
    uint64_t start = middle;

    for (uint64_t position = middle; position-- > cycles->commit_start;) {
        const struct logged_commit *commit = commit_at(cycles, position);
        if (commit->missed && commit->clock > oldest && middle - start < half / 2)
            slide(cycles, *commit, --start);
        else
            note_evicted(cycles, commit);
    }
    cycles->commit_start = start;
}

static bool has_room(const struct cycles *cycles, size_t accesses)
{
    const uint64_t commits = cycles->commit_end - cycles->commit_start;

    return commits == 0 ||
           (commits < cycles->window &&
            cycles->access_end + accesses - commit_at(cycles, cycles->commit_start)->first <=
                cycles->window);
}

bool cycles_log_commit(struct cycles *cycles, const struct logged_commit *commit, size_t accesses,
                       uint64_t oldest)
{
    if (!cycles->commits) {
        cycles->accesses = calloc(cycles->window, sizeof *cycles->accesses);
        cycles->commits = calloc(cycles->window, sizeof *cycles->commits);
        cycles->marks = calloc(2 * cycles->window, sizeof *cycles->marks);
    }
    if (!cycles->accesses || !cycles->commits || !cycles->marks)
        return false;
    if (!has_room(cycles, accesses))
        thin_out(cycles, oldest);
    while (!has_room(cycles, accesses))
        note_evicted(cycles, commit_at(cycles, cycles->commit_start++));

    struct logged_commit *entry = commit_at(cycles, cycles->commit_end++);
    *entry = *commit;
    entry->first = cycles->access_end;
    return true;
}

void cycles_log_access(struct cycles *cycles, const struct logged_access *access)
{
    struct logged_commit *commit = commit_at(cycles, cycles->commit_end - 1);
    struct logged_access *entry = &cycles->accesses[place_of(cycles, cycles->access_end++)];

    if (entry->use)
        free(entry->use);
    *entry = *access;
    entry->commit = place_of(cycles, cycles->commit_end - 1);
    commit->count++;
    commit->stale |= access->stale;
}

/* The var's mark, or the empty slot for it. There are twice as many slots as accesses. */
static struct mark *find_mark(const struct cycles *cycles, uint64_t identity)
{
    const size_t capacity = 2 * cycles->window;
    size_t place = hash_place(identity << 4, capacity);

    while (cycles->marks[place].search == (uint32_t)cycles->searches &&
           cycles->marks[place].identity != identity)
        place = (place + 1) & (capacity - 1);
    return &cycles->marks[place];
}

static bool is_over_budget(const struct cycles *cycles)
{
    return cycles->steps > SWEEP_BUDGET * cycles->window;
}

static bool is_range(const struct logged_access *access)
{
    return access->use && access->use->kind == EVENT_RANGE_TO;
}

static bool changes_key(const struct logged_access *access)
{
    return access->use && access->kind == DEPENDENCY_WRITE && access->use->key.form < KEY_POSITION;
}

static void mark_accesses(struct cycles *cycles, const struct logged_commit *commit, bool is_origin)
{
    for (uint32_t i = 0; i < commit->count; i++) {
        const uint32_t place = place_of(cycles, commit->first + i);
        struct logged_access *access = &cycles->accesses[place];
        if (is_origin && !access->stale)
            continue;
        if (is_range(access) || changes_key(access)) {
            uint32_t *list = is_range(access) ? &cycles->reached_ranges : &cycles->reached_changes;
            access->next = *list;
            *list = place;
        }
        if (is_range(access))
            continue;

        struct mark *mark = find_mark(cycles, access->identity);
        if (mark->search != (uint32_t)cycles->searches)
            *mark = (struct mark){access->identity,
                                  (uint32_t)cycles->searches,
                                  {NO_ACCESS, NO_ACCESS, NO_ACCESS, NO_ACCESS}};

        uint32_t *earliest = &mark->earliest[is_origin ? ORIGIN : access->kind];
        if (*earliest == NO_ACCESS || access->state < cycles->accesses[*earliest].state)
            *earliest = place;
    }
}

static bool depends_on(const struct logged_access *effect, const struct logged_access *cause)
{
    if (effect->commit == cause->commit || !(effect->bytes & cause->bytes))
        return false;
    if (effect->kind == DEPENDENCY_READ)
        return cause->kind != DEPENDENCY_READ && effect->state >= cause->state;
    if (effect->kind == DEPENDENCY_ADD && cause->kind == DEPENDENCY_ADD)
        return false;
    return effect->state > cause->state;
}

static uint32_t cause_in_mark(const struct cycles *cycles, const struct logged_access *effect)
{
    const struct mark *mark = find_mark(cycles, effect->identity);

    for (int kind = 0; mark->search == (uint32_t)cycles->searches && kind <= ORIGIN; kind++) {
        const uint32_t cause = mark->earliest[kind];
        if (cause != NO_ACCESS && depends_on(effect, &cycles->accesses[cause]))
            return cause;
    }
    return NO_ACCESS;
}

/* For a range, a change of a key in it; for such a change, a range around it. */
static uint32_t cause_on_list(struct cycles *cycles, const struct logged_access *effect)
{
    const bool in_range = is_range(effect);
    uint32_t place = in_range ? cycles->reached_changes : cycles->reached_ranges;

    for (; place != NO_ACCESS && !is_over_budget(cycles); place = cycles->accesses[place].next) {
        const struct logged_access *cause = &cycles->accesses[place];
        cycles->steps++;
        if (depends_on(effect, cause) && (in_range ? range_holds(effect->use, cause->use)
                                                   : range_holds(cause->use, effect->use)))
            return place;
    }
    return NO_ACCESS;
}

/* Looks for an edge into the commit from one that was reached, and notes it. */
static bool reach(struct cycles *cycles, struct logged_commit *commit)
{
    for (uint32_t i = 0; i < commit->count; i++) {
        const uint32_t place = place_of(cycles, commit->first + i);
        const struct logged_access *effect = &cycles->accesses[place];
        uint32_t cause = cause_in_mark(cycles, effect);

        if (cause == NO_ACCESS && (is_range(effect) || changes_key(effect)))
            cause = cause_on_list(cycles, effect);
        if (cause != NO_ACCESS) {
            commit->search = cycles->searches;
            commit->cause = cause;
            commit->effect = place;
            return true;
        }
    }
    return false;
}

static uint64_t first_commit_after(const struct cycles *cycles, uint64_t snapshot)
{
    uint64_t low = cycles->commit_start;
    uint64_t high = cycles->commit_end;

    while (low < high) {
        const uint64_t middle = low + (high - low) / 2;
        if (commit_at(cycles, middle)->clock <= snapshot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Gives the oldest snapshot of the stale readers that it newly reached, or UINT64_MAX. */
static uint64_t sweep(struct cycles *cycles, uint64_t position)
{
    uint64_t oldest = UINT64_MAX;

    for (; position < cycles->commit_end - 1 && !is_over_budget(cycles); position++) {
        cycles->steps++;
        struct logged_commit *commit = commit_at(cycles, position);
        if (commit->search == cycles->searches || !reach(cycles, commit))
            continue;
        mark_accesses(cycles, commit, false);
        if (commit->stale && commit->snapshot < oldest)
            oldest = commit->snapshot;
    }
    return oldest;
}

static void start_search(struct cycles *cycles)
{
    cycles->steps = 0;
    cycles->reached_ranges = cycles->reached_changes = NO_ACCESS;
    if ((uint32_t)++cycles->searches != 0)
        return;
    /* The marks hold half of that number, and that half has come round. */
    for (size_t i = 0; i < 2 * cycles->window; i++)
        cycles->marks[i].search = 0;
    cycles->searches++;
}

void cycles_search(struct cycles *cycles, struct reporter *reporter)
{
    struct logged_commit *last = commit_at(cycles, cycles->commit_end - 1);
    bool cut_short = false;

    /* A reader stands at its snapshot, so only a writer's stale read can lead back to it. */
    if (!last->stale || (!last->wrote && cycles->stale_clock <= last->snapshot))
        return;
    if (last->wrote)
        cycles->stale_clock = last->clock;
    start_search(cycles);
    mark_accesses(cycles, last, true);

    for (uint64_t snapshot = last->snapshot; snapshot != UINT64_MAX;) {
        const uint64_t position = first_commit_after(cycles, snapshot);
        cut_short |= snapshot < cycles->evicted_clock;
        snapshot = sweep(cycles, position);
        if (reach(cycles, last)) {
            report_cycle(cycles, last, reporter);
            return;
        }
        if (is_over_budget(cycles)) {
            cut_short = true;
            break;
        }
    }
    cycles->unsearched += cut_short;
}

void cycles_clear(struct cycles *cycles)
{
    cycles->access_end = 0;
    cycles->commit_start = 0;
    cycles->commit_end = 0;
    cycles->evicted_clock = 0;
    cycles->stale_clock = 0;
}

void cycles_free(struct cycles *cycles)
{
    for (size_t i = 0; cycles->accesses && i < cycles->window; i++)
        free(cycles->accesses[i].use);
    free(cycles->accesses);
    free(cycles->commits);
    free(cycles->marks);
}
