# A read sees the writes of other open transactions.
#
# File: lib/core/access.c
# Level: committed
# Expect: Preread
s/^    mvstm_word value = history_read(tx, var);/&\
    for (mvstm_tx *other = registry_first(); other; other = registry_next(other)) {\
        const struct mvstm__write_entry *dirty =\
            other != tx \&\& write_set_count(other) != 0 ? write_set_find(other, var) : NULL;\
        if (dirty \&\& !write_is_add(dirty))\
            value = dirty->value;\
    }/
