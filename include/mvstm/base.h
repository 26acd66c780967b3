/* What every part of the API shares: types, flags and result codes. Include <mvstm.h>. */
#ifndef MVSTM_BASE_H
#define MVSTM_BASE_H

#include <stddef.h>
#include <stdint.h>

#include "unique.h"

#define MVSTM_VERSION "0.2.0"
#define MVSTM_VERSION_MAJOR 0
#define MVSTM_VERSION_MINOR 2
#define MVSTM_VERSION_PATCH 0

/* Casts to an integer type and to a pointer type, which in C++ must not be old-style. */
#ifdef __cplusplus
#define MVSTM__C extern "C"
#define MVSTM__INTEGER(type, value) type(value)
#define MVSTM__POINTER(type, value) reinterpret_cast<type>(value)
#else
#define MVSTM__C extern
#define MVSTM__INTEGER(type, value) ((type)(value))
#define MVSTM__POINTER(type, value) ((type)(value))
#endif

#define MVSTM_API MVSTM__C __attribute__((visibility("default")))

/* For the calls that every transaction makes: saves a jump through the linkage table. */
#if defined(__GNUC__) && !defined(__clang__)
#define MVSTM__HOT __attribute__((noplt))
#else
#define MVSTM__HOT
#endif

/* What a var holds. */
typedef uint64_t mvstm_word;

/* One transactional word, to embed anywhere. All-zero bytes hold 0. The fields are private. */
typedef struct mvstm_var {
    mvstm_word mvstm__value;
    uint64_t mvstm__stamp;
} __attribute__((aligned(16))) mvstm_var;

/* Static initialiser of a var, with an integer or a pointer. */
#define MVSTM_VAR_INIT(value)                                                                      \
    {                                                                                              \
        MVSTM__INTEGER(mvstm_word, value), 0                                                       \
    }

/* A handle. It runs one transaction at a time, for one thread at a time. */
typedef struct mvstm_tx mvstm_tx;

/* The code of a transaction. Returns MVSTM_OK, a code of the library, or a positive one. */
typedef int mvstm_body(mvstm_tx *tx, void *arg);

/* Called for each entry of a map. Any result but MVSTM_OK stops the walk, and is its result. */
typedef int mvstm_visitor(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg);

/* Called for each value that a container still holds when it is taken apart. */
typedef void mvstm_releaser(mvstm_word value, void *arg);

/* Flags: one level, optionally with MVSTM_READ_ONLY. Levels may run side by side. */
#define MVSTM_SNAPSHOT 0U         /* reads one snapshot; conflicts if a written var changed */
#define MVSTM_SERIALIZABLE 1U     /* as snapshot; a writer also conflicts if a read var changed */
#define MVSTM_READ_COMMITTED 2U   /* each read sees the newest commit; writes never conflict */
#define MVSTM_READ_UNCOMMITTED 4U /* runs as read committed */
#define MVSTM_READ_ONLY 8U        /* refuses writes, reads faster, and never conflicts */

/* Result codes. Positive values are left to the caller. */
enum {
    MVSTM_OK = 0,         /* success */
    MVSTM_CONFLICT = -1,  /* another transaction committed first; run this one again */
    MVSTM_RETRY = -2,     /* from a body: sleep until something that it read has changed */
    MVSTM_NOTFOUND = -3,  /* no such key */
    MVSTM_TIMEOUT = -4,   /* the deadline has passed */
    MVSTM_ENOMEM = -5,    /* out of memory, or over the memory limit */
    MVSTM_EINVAL = -6,    /* misuse, or a bad argument */
    MVSTM_EHANDLES = -7,  /* MVSTM_MAX_HANDLES handles are live */
    MVSTM_EOVERFLOW = -8, /* the version clock has run out */
    MVSTM_EIO = -9,       /* a file could not be written */
    MVSTM_EXISTS = -10    /* the key is there already */
};

/* How many handles can be live at once, those of mvstm_self() included. */
#define MVSTM_MAX_HANDLES 2047

#ifdef MVSTM_CHECK
/*
 * Checking mode wraps each call in MVSTM__AT(), which keeps the caller's position in a
 * thread-local for the length of the call. Only the checked library defines that variable, so a
 * checked object does not link against the release library. Positions are static, because a thread
 * that exits inside a call leaves the variable pointing at one.
 */
struct mvstm__site {
    const char *file;
    int line;
};

MVSTM_API __thread const struct mvstm__site *mvstm__current_site;

static inline const struct mvstm__site *mvstm__site_enter(const struct mvstm__site *site)
{
    const struct mvstm__site *outer = mvstm__current_site;
    mvstm__current_site = site;
    return outer;
}

static inline void mvstm__site_leave(const struct mvstm__site *const *outer)
{
    mvstm__current_site = *outer;
}

#ifdef __cplusplus
/* A statement expression will not do here: a call may stand outside a function, or after "::". */
extern "C++" {
template <typename Result, typename... Parameters> struct mvstm__sited_call {
    Result (*function)(Parameters...);
    const mvstm__site *site;

    Result operator()(Parameters... arguments) const
    {
        const mvstm__site *const outer __attribute__((cleanup(mvstm__site_leave), unused)) =
            mvstm__site_enter(site);
        return function(arguments...);
    }
};

/* Each `id` has a static of its own. */
template <int id, typename Result, typename... Parameters>
static mvstm__sited_call<Result, Parameters...> mvstm__at(Result (*function)(Parameters...),
                                                          const char *file, int line)
{
    static const mvstm__site here = {file, line};
    return {function, &here};
}
}

#define MVSTM__AT(function, arguments)                                                             \
    mvstm__at<MVSTM__UNIQUE>(function, __FILE__, __LINE__) arguments
#else
#define MVSTM__AT_NAMED(id, call)                                                                  \
    __extension__({                                                                                \
        static const struct mvstm__site mvstm__here##id = {__FILE__, __LINE__};                    \
        const struct mvstm__site *const mvstm__outer##id                                           \
            __attribute__((cleanup(mvstm__site_leave), unused)) =                                  \
                mvstm__site_enter(&mvstm__here##id);                                               \
        call;                                                                                      \
    })
#define MVSTM__AT_EXPANDED(id, call) MVSTM__AT_NAMED(id, call)
#define MVSTM__AT(function, arguments) MVSTM__AT_EXPANDED(MVSTM__UNIQUE, function arguments)
#endif
#endif

/* Inside the library a call keeps the position of the user's call that led to it. */
#if defined(MVSTM_CHECK) && !defined(MVSTM__LIBRARY)
#define MVSTM__SITES
#endif

#endif
