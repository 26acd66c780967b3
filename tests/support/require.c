/* The failure path of REQUIRE(). */
#include "support/require.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/random.h"

void require_failed(const char *file, int line, const char *text)
{
    fflush(stdout);
    fprintf(stderr, "%s:%d: failed: %s (MVSTM_SEED=%" PRIu64 ")\n", file, line, text, test_seed());
    abort();
}
