# A plain word changes before its stamp does.
#
# File: lib/transaction/apply.c
# Run: parts_of_a_word_are_read_whole --setting plain --bound 2
# Expect: does not hold
s/store(gate, (void \*)stamp, /store_part(gate, location_address(change->where), change->value, change_bytes(change)); &/
