# A committer gives way for as long as a claim is posted.
#
# File: lib/transaction/contention.c
# Run: claim_of_a_stopped_thread_expires --setting vars --bound 2
# Expect: waits for one that is stopped
s/now >= end/false/
s/earlier(poll, end - now)/poll/
