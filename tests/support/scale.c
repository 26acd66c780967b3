/* How much work a test does. */
#include "support/scale.h"

#include <stdlib.h>
#include <string.h>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || defined(MVSTM_CHECK)
#define SLOW_BUILD
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SLOW_BUILD
#endif
#endif

#ifdef SLOW_BUILD
enum {
    SLOWDOWN = 8
};
#else
enum {
    SLOWDOWN = 1
};
#endif

enum {
    SOAK_FACTOR = 50
};

bool soaking(void)
{
    const char *setting = getenv("MVSTM_SOAK");

    return setting && strcmp(setting, "1") == 0;
}

size_t scaled(size_t quick)
{
    size_t rounds = quick * (soaking() ? SOAK_FACTOR : 1) / SLOWDOWN;

    return rounds ? rounds : 1;
}
