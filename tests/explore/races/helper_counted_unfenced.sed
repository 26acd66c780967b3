# A helper looks at the gate while its closing may be in the owner's store buffer.
#
# File: lib/transaction/apply.c
# Run: late_store_spares_the_next_commit --setting plain --bound 3
# Expect: does not hold
s/is_counted = heavy_fence()/is_counted = true/
