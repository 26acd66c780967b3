# A hazard pointer is taken with no second look at its source.
#
# File: lib/core/hazard.c
# Run: overflow_log_outlives_its_readers
# Expect: freed memory
s/atomic_load_explicit(source, memory_order_seq_cst) == object/true/
