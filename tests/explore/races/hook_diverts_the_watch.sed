# A body sleeps on the watch that its abort hook's mvstm_try() left.
#
# File: lib/compose/retry.c
# Run: abort_hook_does_not_divert_the_watch --setting vars --bound 2
# Expect: a thread waits for
/signal_clear(/d
