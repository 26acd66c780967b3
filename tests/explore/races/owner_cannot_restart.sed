# A thread without restartable sequences makes the stores that need them.
#
# File: lib/platform/restartable.h in lib/transaction/short_cut.c
# Run: two_writers_lose_no_update --setting vars-mixed --bound 2
# Expect: does not hold
s/ && thread_can_restart()//
