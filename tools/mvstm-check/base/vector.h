/* Allocation, and the checker's arrays with a type. Lack of memory ends the program as undecided.
 */
#ifndef CHECK_TOOL_VECTOR_H
#define CHECK_TOOL_VECTOR_H

#include "status.h"

#include <stddef.h>
#include <stdint.h>

/* Things are named by their index in an array; this names nothing. */
#define NONE UINT32_MAX

/* All-zero bytes are an empty vector, and free(vector.at) releases one. */
#define VECTOR(type)                                                                               \
    struct {                                                                                       \
        __typeof__(type) *at;                                                                      \
        uint32_t count;                                                                            \
        uint32_t capacity;                                                                         \
    }

typedef VECTOR(uint32_t) id_vector;

/* Appends an element, which may be a compound literal but must not depend on the vector's count. */
#define PUSH(vector, ...)                                                                          \
    ((vector).at = vector_reserve((vector).at, &(vector).capacity, (size_t)(vector).count + 1,     \
                                  sizeof *(vector).at),                                            \
     (vector).at[(vector).count] = (__VA_ARGS__), (void)(vector).count++)

#define POP(vector) ((vector).at[--(vector).count])

_Noreturn void out_of_memory(void);
/* What that exits with, which is at first STATUS_UNDECIDED. */
void set_status_without_memory(enum status status);

/* Zeroed, and never NULL. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));
void *reallocate(void *block, size_t size) __attribute__((returns_nonnull));

/* An array of `count` ids, all NONE. */
uint32_t *allocate_ids(size_t count) __attribute__((returns_nonnull));

void *vector_grow(void *elements, uint32_t *capacity, size_t needed, size_t size)
    __attribute__((returns_nonnull));

static inline void *vector_reserve(void *elements, uint32_t *capacity, size_t needed, size_t size)
{
    return elements && needed <= *capacity ? elements
                                           : vector_grow(elements, capacity, needed, size);
}

/* An id with the number to sort it by. */
struct ranked {
    uint64_t rank;
    uint32_t id;
};

/* Ascending by rank; equal ranks keep their order. */
void sort_ranked(struct ranked *items, size_t count);

/* Lists of ids, one for each of a range of owners, in one array. */
struct groups {
    uint32_t *first; /* owner i has members[first[i]] up to members[first[i + 1]] */
    uint32_t *members;
};

/* Groups 0 to count - 1, in that order, by owner_of[]. Those whose owner is NONE are left out. */
struct groups group_by(const uint32_t *owner_of, uint32_t count, uint32_t owners);
void groups_free(struct groups *groups);

#endif
