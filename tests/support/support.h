/* What every engine test includes: cmocka, the library, and the helpers of this folder. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <mvstm.h>

#include "support/random.h"
#include "support/require.h"
#include "support/scale.h"
#include "support/threads.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Main thread only, like every assertion of cmocka's. */
#define assert_ok(call) assert_int_equal((call), MVSTM_OK)

#endif
