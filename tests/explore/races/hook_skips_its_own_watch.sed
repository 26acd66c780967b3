# An abort hook's commit does not fire the watch of its own handle.
#
# File: lib/watch/watch.h in lib/transaction/apply.c
# Run: abort_hook_wakes_its_own_body --setting vars --bound 2
# Expect: waits for ever
s/> watcher->is_claiming/> (watcher->set != NULL)/
