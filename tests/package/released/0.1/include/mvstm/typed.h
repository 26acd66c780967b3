/* Values other than words: pointers, signed integers, doubles and structs. Include <mvstm.h>. */
#ifndef MVSTM_TYPED_H
#define MVSTM_TYPED_H

#include "core.h"

/* How many vars hold `size` bytes: mvstm_var position[MVSTM_VARS_FOR(sizeof(struct point))]. */
#define MVSTM_VARS_FOR(size) (((size) + sizeof(mvstm_word) - 1) / sizeof(mvstm_word))

/**
 * mvstm_read_ptr - read a var as a pointer
 *
 * Return: what mvstm_read() gives, with the same bits.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API void *mvstm_read_ptr(mvstm_tx *tx, const mvstm_var *var);

/**
 * mvstm_write_ptr - write a pointer to a var
 *
 * Return: as mvstm_write().
 *
 * Progress: as mvstm_write().
 */
MVSTM_API int mvstm_write_ptr(mvstm_tx *tx, mvstm_var *var, const void *value);

/**
 * mvstm_read_int - read a var as a signed integer
 *
 * Return: what mvstm_read() gives, with the same bits.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int64_t mvstm_read_int(mvstm_tx *tx, const mvstm_var *var);

/**
 * mvstm_write_int - write a signed integer to a var
 *
 * Return: as mvstm_write().
 *
 * Progress: as mvstm_write().
 */
MVSTM_API int mvstm_write_int(mvstm_tx *tx, mvstm_var *var, int64_t value);

/**
 * mvstm_read_double - read a var as a double
 *
 * Return: what mvstm_read() gives, with the same bits.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API double mvstm_read_double(mvstm_tx *tx, const mvstm_var *var);

/**
 * mvstm_write_double - write a double to a var
 *
 * Return: as mvstm_write().
 *
 * Progress: as mvstm_write().
 */
MVSTM_API int mvstm_write_double(mvstm_tx *tx, mvstm_var *var, double value);

/**
 * mvstm_var_init_double - give a var a double as its first value
 *
 * As mvstm_var_init(), which like MVSTM_VAR_INIT(value) would convert it to an integer. A var of
 * all-zero bytes holds 0.0.
 *
 * Progress: wait-free.
 */
MVSTM_API void mvstm_var_init_double(mvstm_var *var, double value);

/**
 * mvstm_read_bytes - read a struct from an array of vars
 *
 * Copies `size` bytes from MVSTM_VARS_FOR(size) vars to `out`. At every level they all come from
 * one snapshot. No pointer may be NULL.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API void mvstm_read_bytes(mvstm_tx *tx, const mvstm_var *vars, void *out, size_t size);

/**
 * mvstm_write_bytes - write a struct to an array of vars
 *
 * Writes every one of the MVSTM_VARS_FOR(size) vars, so the struct conflicts as a whole.
 *
 * Return: as mvstm_write(), with MVSTM_EINVAL if `in` is NULL too.
 *
 * Progress: as mvstm_write().
 */
MVSTM_API int mvstm_write_bytes(mvstm_tx *tx, mvstm_var *vars, const void *in, size_t size);

static inline double mvstm__word_to_double(mvstm_word word)
{
    double value;
    __builtin_memcpy(&value, &word, sizeof value);
    return value;
}

static inline void *mvstm__word_to_ptr(mvstm_word word)
{
    return (void *)(uintptr_t)word;
}

static inline int64_t mvstm__word_to_int(mvstm_word word)
{
    return (int64_t)word;
}

static inline mvstm_word mvstm__double_to_word(double value)
{
    mvstm_word word;
    __builtin_memcpy(&word, &value, sizeof word);
    return word;
}

/* Functions, not casts, so that the compiler still checks the argument's type. */
static inline mvstm_word mvstm__ptr_to_word(const void *value)
{
    return (mvstm_word)(uintptr_t)value;
}

static inline mvstm_word mvstm__int_to_word(int64_t value)
{
    return (mvstm_word)value;
}

#define mvstm_read_ptr(...) mvstm__word_to_ptr(mvstm_read(__VA_ARGS__))
#define mvstm_read_int(...) mvstm__word_to_int(mvstm_read(__VA_ARGS__))
#define mvstm_read_double(...) mvstm__word_to_double(mvstm_read(__VA_ARGS__))
#define mvstm_write_ptr(tx, var, ...) mvstm_write(tx, var, mvstm__ptr_to_word(__VA_ARGS__))
#define mvstm_write_int(tx, var, ...) mvstm_write(tx, var, mvstm__int_to_word(__VA_ARGS__))
#define mvstm_write_double(tx, var, ...) mvstm_write(tx, var, mvstm__double_to_word(__VA_ARGS__))
#define mvstm_var_init_double(var, ...) mvstm_var_init(var, mvstm__double_to_word(__VA_ARGS__))

#ifdef MVSTM__SITES
#define mvstm_read_bytes(...) MVSTM__AT(mvstm_read_bytes, (__VA_ARGS__))
#define mvstm_write_bytes(...) MVSTM__AT(mvstm_write_bytes, (__VA_ARGS__))
#endif

#endif
