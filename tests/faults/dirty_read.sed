# A read sees the writes of other open transactions.
#
# File: lib/transaction/access.c
# Level: committed
# Expect: Preread
/^mvstm_word access_glance/,/^}/s/^    const mvstm_word value = read_in_snapshot(tx, where);/\
    for (unsigned slot = 0; slot < registry_size() \&\& !own; slot++) {\
        const struct mvstm__writes *other = \&tx_at(slot)->front.writes;\
        const struct mvstm__put *dirty = other->count != 0 ? write_set_find(other, where) : NULL;\
        if (dirty \&\& !write_is_add(dirty))\
            return dirty->value;\
    }\
&/
