# A var that was rewritten with the same value does not conflict.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: NoConf
s/old.stamp >= conflicts_from/& \&\& old.value != history_read((mvstm_tx *)tx, var)/
