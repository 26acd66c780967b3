/* What the janitor does each time it comes round. */
#ifndef MVSTM_ROUND_H
#define MVSTM_ROUND_H

#include <mvstm.h>
#include <stdbool.h>

/* For one thread at a time. True if the library has been at work since the last round, or if more
 * is left to do. With `is_hurried`, it holds nothing back for handles that may need it again. */
bool round_run(bool is_hurried);

/* Work for each round that a higher layer hands down. It returns true while more is left to do. */
typedef bool janitor_chore(mvstm_tx *janitor);
void janitor_set_chore(janitor_chore *chore);

#endif
