/*
 * The FIFO queue: a chain of segments, whose cells are written once each.
 *
 * A push writes its segment's count of pushes and a pop its count of pops, so two of a kind always
 * conflict and there is no write skew. Each only glances at the other's count, which can only grow:
 * a word or a free place that is there in the snapshot is still there at the commit. Only "empty"
 * and "full" depend on the other end, and on nothing else: they stand in the line of its total.
 *
 * A read-committed transaction that is going to conflict sees its own writes among newer commits.
 * That is why the counts are in the segments: each segment makes sense alone, so even such a
 * transaction pops no word that nobody pushed.
 */
#include <errno.h>

#include "containers/life.h"
#include "containers/structure.h"

/* The queue, with its first segment and its block's header, then takes 1 KiB. */
#define SEGMENT_CELLS 49

enum end {
    FRONT,
    BACK,
    ENDS
};

struct segment {
    mvstm_var passed[ENDS]; /* how many cells each end has left behind */
    mvstm_var next;         /* set by the push that fills the last cell */
    uint64_t cells_before;  /* in all earlier segments */
    mvstm_var cells[SEGMENT_CELLS];
};

struct mvstm_queue {
    struct life life;
    mvstm_var segments[ENDS]; /* where each end is; 0 stands for `first` */
    mvstm_var totals[ENDS];   /* of pops and of pushes; they stay where sleepers can watch them */
    size_t capacity;
    struct segment first;
};

struct position {
    struct segment *segment;
    uint64_t cell;
};

static ALWAYS_INLINE struct position locate(mvstm_tx *tx, mvstm_queue *queue, enum end end)
{
    const mvstm_word word = structure_glance(tx, &queue->segments[end]);
    struct segment *segment = word ? (struct segment *)(uintptr_t)word : &queue->first;
    return (struct position){segment, structure_glance(tx, &segment->passed[end])};
}

static uint64_t total_at(struct position position)
{
    return position.segment->cells_before + position.cell;
}

/* The front can be ahead of the back only for a transaction that is going to conflict. */
static size_t distance(uint64_t popped, uint64_t pushed)
{
    return pushed > popped ? pushed - popped : 0;
}

static ALWAYS_INLINE void write_total(mvstm_tx *tx, mvstm_queue *queue, enum end end,
                                      uint64_t total)
{
    mvstm_write(tx, &queue->totals[end], total);
    /* At these levels a write alone does not conflict. */
    if (unlikely(tx->state & MOVING_LEVELS))
        mvstm_ensure(tx, &queue->totals[end]);
}

static ALWAYS_INLINE void pass_cell(mvstm_tx *tx, mvstm_queue *queue, struct position position,
                                    enum end end)
{
    write_total(tx, queue, end, total_at(position) + 1);
    mvstm_write(tx, &position.segment->passed[end], position.cell + 1);
    access_leave_line(tx, &queue->totals[end == FRONT ? BACK : FRONT]);
}

/* The call is stuck until that end moves. If the transaction has itself used up what there was,
 * it wants more than the next item, and has no place in the line. */
static int wait_for(mvstm_tx *tx, mvstm_queue *queue, enum end end)
{
    const mvstm_var *own_total = &queue->totals[end == FRONT ? BACK : FRONT];

    RECORD(size_read, tx->slot, queue);
    life_watch(tx, &queue->life);
    if (write_set_find(&tx->front.writes, var_location(own_total)))
        mvstm_read(tx, &queue->totals[end]);
    else
        access_stand_in_line(tx, &queue->totals[end]);
    return MVSTM_RETRY;
}

static bool is_full(mvstm_tx *tx, mvstm_queue *queue, struct position back)
{
    return queue->capacity != MVSTM_UNBOUNDED &&
           distance(structure_glance(tx, &queue->totals[FRONT]), total_at(back)) >= queue->capacity;
}

static bool is_empty(mvstm_tx *tx, struct position front)
{
    return structure_glance(tx, &front.segment->passed[BACK]) <= front.cell;
}

static void add_segment(mvstm_tx *tx, mvstm_queue *queue, struct segment *last)
{
    struct segment *next = mvstm_alloc(tx, sizeof *next);
    if (!next)
        return;
    next->cells_before = last->cells_before + SEGMENT_CELLS;
    mvstm_write_ptr(tx, &last->next, next);
    mvstm_write_ptr(tx, &queue->segments[BACK], next);
}

static void drop_segment(mvstm_tx *tx, mvstm_queue *queue, struct segment *segment)
{
    mvstm_write(tx, &queue->segments[FRONT], mvstm_read(tx, &segment->next));
    if (segment != &queue->first)
        mvstm_free(tx, segment);
}

static int push(mvstm_tx *tx, mvstm_queue *queue, mvstm_word word)
{
    const struct position back = locate(tx, queue, BACK);

    if (is_full(tx, queue, back))
        return wait_for(tx, queue, FRONT);
    mvstm_read(tx, &queue->totals[BACK]);
    RECORD(queue_use, tx->slot, queue, RECORD_QUEUE_PUSHED, total_at(back));
    mvstm_write(tx, &back.segment->cells[back.cell], word);
    if (back.cell == SEGMENT_CELLS - 1)
        add_segment(tx, queue, back.segment);
    /* Last, so that a transaction that has failed can still peek safely. */
    if (tx->error == MVSTM_OK)
        pass_cell(tx, queue, back, BACK);
    return tx->error;
}

static ALWAYS_INLINE int peek(mvstm_tx *tx, mvstm_queue *queue, struct position front,
                              mvstm_word *word)
{
    if (is_empty(tx, front))
        return wait_for(tx, queue, BACK);
    mvstm_read(tx, &queue->totals[FRONT]);
    /* A cell that has been pushed never changes again. */
    if (word)
        *word = structure_glance(tx, &front.segment->cells[front.cell]);
    return MVSTM_OK;
}

static int pop(mvstm_tx *tx, mvstm_queue *queue, mvstm_word *word)
{
    const struct position front = locate(tx, queue, FRONT);

    if (peek(tx, queue, front, word) == MVSTM_RETRY)
        return MVSTM_RETRY;
    RECORD(queue_use, tx->slot, queue, RECORD_QUEUE_POPPED, total_at(front));
    pass_cell(tx, queue, front, FRONT);
    if (front.cell == SEGMENT_CELLS - 1)
        drop_segment(tx, queue, front.segment);
    return tx->error;
}

static int check_change(mvstm_tx *tx, const mvstm_queue *queue)
{
    const int result = structure_check_writable(tx);
    return result == MVSTM_OK && !queue ? transaction_refuse(tx, "a NULL queue") : result;
}

int mvstm_queue_push(mvstm_tx *tx, mvstm_queue *queue, mvstm_word word)
{
    int result = check_change(tx, queue);
    if (result != MVSTM_OK)
        return result;

    const bool took_hold = structure_enter(tx);
    result = push(tx, queue, word);
    structure_leave(tx, took_hold);
    return result;
}

int mvstm_queue_pop(mvstm_tx *tx, mvstm_queue *queue, mvstm_word *word)
{
    int result = check_change(tx, queue);
    if (result != MVSTM_OK)
        return result;

    const bool took_hold = structure_enter(tx);
    result = pop(tx, queue, word);
    structure_leave(tx, took_hold);
    return result;
}

int mvstm_queue_peek(mvstm_tx *tx, mvstm_queue *queue, mvstm_word *word)
{
    if (!tx_is_open(tx) || !queue)
        return transaction_misuse(tx, "mvstm_queue_peek with no transaction open, or no queue");

    const bool took_hold = structure_enter(tx);
    const struct position front = locate(tx, queue, FRONT);
    const int result = peek(tx, queue, front, word);
    if (result == MVSTM_OK)
        RECORD(queue_use, tx->slot, queue, RECORD_QUEUE_PEEKED, total_at(front));
    structure_leave(tx, took_hold);
    return result;
}

int mvstm_queue_length(mvstm_tx *tx, mvstm_queue *queue, size_t *length)
{
    if (!tx_is_open(tx) || !queue || !length)
        return transaction_misuse(tx, "mvstm_queue_length with no transaction open, or NULL");

    const bool took_hold = structure_enter(tx);
    const uint64_t popped = mvstm_read(tx, &queue->totals[FRONT]);
    *length = distance(popped, mvstm_read(tx, &queue->totals[BACK]));
    RECORD(size_read, tx->slot, queue);
    life_watch(tx, &queue->life);
    structure_leave(tx, took_hold);
    return MVSTM_OK;
}

static void take_apart(void *arg)
{
    mvstm_queue *queue = arg;
    struct segment *segment = remains_read(&queue->segments[FRONT]);

    for (segment = segment ? segment : &queue->first; segment;) {
        struct segment *next = remains_read(&segment->next);
        const uint64_t end = var_load(&segment->passed[BACK]).value;

        for (uint64_t cell = var_load(&segment->passed[FRONT]).value; cell < end; cell++)
            remains_release_value(&queue->life, &segment->cells[cell]);
        if (segment != &queue->first)
            remains_release_block(segment, sizeof *segment);
        segment = next;
    }
    remains_release_block(queue, sizeof *queue);
}

static const struct life_form form = {sizeof(mvstm_queue), take_apart};

static mvstm_queue *with_capacity(mvstm_queue *queue, size_t capacity)
{
    if (queue)
        queue->capacity = capacity;
    return queue;
}

mvstm_queue *mvstm_queue_new(size_t capacity)
{
    if (capacity != 0)
        return with_capacity(life_new(mvstm_self(), form), capacity);
    errno = EINVAL;
    return NULL;
}

mvstm_queue *mvstm_queue_create(mvstm_tx *tx, size_t capacity)
{
    if (capacity != 0)
        return with_capacity(life_create(tx, form), capacity);
    if (structure_check_writable(tx) == MVSTM_OK)
        transaction_refuse(tx, "a queue with a capacity of 0");
    return NULL;
}

void mvstm_queue_free_with(mvstm_queue *queue, mvstm_releaser *release, void *arg)
{
    life_free((struct life *)queue, release, arg);
}

void mvstm_queue_free(mvstm_queue *queue)
{
    mvstm_queue_free_with(queue, NULL, NULL);
}

int mvstm_queue_destroy_with(mvstm_tx *tx, mvstm_queue *queue, mvstm_releaser *release, void *arg)
{
    const int result = life_destroy(tx, (struct life *)queue, release, arg);
    if (result != MVSTM_OK || !queue)
        return result;

    /* So it conflicts with pushes and pops, whichever commits first. */
    const bool took_hold = structure_enter(tx);
    for (enum end end = FRONT; end < ENDS; end++)
        write_total(tx, queue, end, structure_glance(tx, &queue->totals[end]));
    if (tx->error == MVSTM_OK)
        RECORD(size_read, tx->slot, queue);
    structure_leave(tx, took_hold);
    return tx->error;
}

int mvstm_queue_destroy(mvstm_tx *tx, mvstm_queue *queue)
{
    return mvstm_queue_destroy_with(tx, queue, NULL, NULL);
}
