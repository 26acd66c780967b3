/* How much work a test does. */
#include "support/scale.h"

#include <stdlib.h>
#include <string.h>

#define SLOWDOWN (IS_SANITIZED || IS_CHECKED ? 8 : 1)
#define SOAK_FACTOR 50

bool is_emulated(void)
{
    return getenv("MVSTM_EMULATED") != NULL;
}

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
