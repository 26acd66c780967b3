# A descriptor that is made after its watch has fired is not readable.
#
# File: lib/watch/signal.c
# Run: write_makes_the_descriptor_readable --setting vars --bound 2
# Expect: a thread waits for
s/if (has_flags(post, POST_FIRED | POST_RINGS))/if (false)/
