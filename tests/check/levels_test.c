/* The commit tests and mvstm's further promises, each shown to pass and to fail. */
#include "check/script.h"

#define X_IS_1 "B begin 0; B write x 1; B commit 1;"

static const struct script_case cases[] = {
    {"snapshot_read_of_an_old_version_is_valid", NO_FINDING,
     "A begin 0;" X_IS_1 "A read x 0; A commit 1"},
    {"read_past_the_snapshot_breaks_complete", PREDICATE_COMPLETE,
     "A begin 0;" X_IS_1 "A read x 1; A commit 1"},
    {"read_skew_breaks_complete", PREDICATE_COMPLETE,
     "A begin 0; A read x 0; B begin 0; B write x 1; B write y 1; B commit 1; A read y 1"},
    {"aborted_transaction_must_read_its_snapshot", PREDICATE_COMPLETE,
     "A begin 0;" X_IS_1 "A read x 1; A abort"},
    {"earlier_write_of_a_commit_is_never_seen", PREDICATE_COMPLETE,
     "B begin 0; B write x 1; B write x 2; B commit 1; A begin 1; A read x 1"},
    {"value_that_nobody_wrote_breaks_valid_seq", PREDICATE_VALID_SEQ, "A begin 0; A read x 7"},
    {"own_latest_write_is_read", NO_FINDING, "A begin 0; A write x 1; A write x 2; A read x 2"},
    {"missed_own_write_breaks_valid_trans", PREDICATE_VALID_TRANS,
     "A begin 0; A write x 1; A write x 2; A read x 1"},

    {"lost_update_breaks_no_conf", PREDICATE_NO_CONF,
     "A begin 0;" X_IS_1 "A write x 2; A commit 2"},
    {"rewrite_of_the_same_value_breaks_no_conf", PREDICATE_NO_CONF,
     "A begin 0; B begin 0; B write x 0; B commit 1; A write x 2; A commit 2"},
    {"conflict_on_a_written_var_is_justified", NO_FINDING,
     "A begin 0;" X_IS_1 "A write x 2; A conflict 1"},
    {"conflict_on_a_read_var_is_not_justified", PREDICATE_JUSTIFIED_ABORT,
     "A begin 0; A read x 0;" X_IS_1 "A write y 2; A conflict 1"},

    {"stale_read_breaks_serializable", PREDICATE_SERIALIZABLE,
     "A begin-ser 0; A read x 0;" X_IS_1 "A write y 2; A commit 2"},
    {"stale_read_justifies_a_serializable_conflict", NO_FINDING,
     "A begin-ser 0; A read x 0;" X_IS_1 "A write y 2; A conflict 1"},
    {"serializable_reader_stands_at_its_snapshot", NO_FINDING,
     "A begin-ser 0; A read x 0;" X_IS_1 "A commit 1"},
    {"serializable_reader_never_conflicts", PREDICATE_JUSTIFIED_ABORT,
     "A begin-ser 0; A read x 0;" X_IS_1 "A conflict 1"},

    {"read_committed_picks_a_state_for_each_read", NO_FINDING,
     "A begin-rc 0; A read x 0 @0;" X_IS_1 "A read x 1 @1; A write x 5; A commit 2"},
    {"dirty_read_breaks_preread", PREDICATE_PREREAD,
     "B begin 0; B write x 1; A begin-rc 0; A read x 1 @0"},
    {"read_committed_must_read_the_newest", PREDICATE_FRESH_SNAPSHOT,
     "A begin-rc 0;" X_IS_1 "A read x 0 @0"},
    {"read_committed_may_miss_a_commit_during_the_read", NO_FINDING,
     "A begin-rc 0; A call read x;" X_IS_1 "A read x 0 @0"},
    {"read_committed_may_hold_a_snapshot", NO_FINDING,
     "A begin-rc 0; A hold 0;" X_IS_1 "A read x 0 @0; A unhold; A read x 1 @1"},
    {"read_committed_writes_never_conflict", PREDICATE_JUSTIFIED_ABORT,
     "A begin-rc 0;" X_IS_1 "A write x 2; A conflict 1"},
    {"dirty_read_uncommitted_breaks_only_the_promise", PREDICATE_FRESH_SNAPSHOT,
     "B begin 0; B write x 1; A begin-ru 0; A read x 1 @0"},

    {"snapshot_must_hold_a_commit_that_returned", PREDICATE_FRESH_SNAPSHOT, X_IS_1 "A begin 0"},
    {"snapshot_may_miss_a_commit_during_the_begin", NO_FINDING,
     "A call begin;" X_IS_1 "A begin 0; A read x 0"},
    {"snapshot_must_hold_a_commit_that_was_seen", PREDICATE_FRESH_SNAPSHOT,
     "B begin 0; B write x 1; B call commit; C begin 1; A begin 0; B commit 1"},
    {"commit_may_be_seen_before_its_point", NO_FINDING,
     "B begin 0; B write x 1; B call commit; A begin 1; A read x 1; A write x 2; A commit 2;"
     "B commit 1; B begin 2; B read x 2"},
    {"read_is_judged_after_the_commit_that_it_waited_for", PREDICATE_COMPLETE,
     "B begin 0; B write x 1; B call commit; A begin 1; A read x 0; B commit 1"},
    {"snapshot_from_the_future_breaks_coherence_exec", PREDICATE_COHERENCE_EXEC, "A begin 1"},
    {"snapshot_of_a_failed_commit_breaks_coherence_exec", PREDICATE_COHERENCE_EXEC,
     "B begin 0; B write x 1; B call commit; A begin 1; B commit 0 failed"},
    {"skipped_sequence_breaks_coherence_exec", PREDICATE_COHERENCE_EXEC,
     "A begin 0; A write x 1; A commit 2"},
    {"repeated_sequence_breaks_coherence_exec", PREDICATE_COHERENCE_EXEC,
     "A begin 0;" X_IS_1 "A write y 1; A commit 1"},

    {"changed_ensure_must_conflict", PREDICATE_ENSURED,
     "A begin 0; A ensure x;" X_IS_1 "A write y 1; A commit 2"},
    {"changed_ensure_must_conflict_with_no_write", PREDICATE_ENSURED,
     "A begin 0; A ensure x;" X_IS_1 "A commit 1"},
    {"ensure_may_miss_a_commit_during_its_own", NO_FINDING,
     "A begin 0; A ensure x; A call commit;" X_IS_1 "A commit 1"},
    {"adds_commute", NO_FINDING,
     "A begin 0; A add x 2;" X_IS_1 "A add x 3; A commit 2; A begin 2; A read x 6"},
    {"add_never_conflicts", PREDICATE_JUSTIFIED_ABORT,
     "A begin 0; A add x 2;" X_IS_1 "A conflict 1"},
    {"add_that_was_read_is_a_write", PREDICATE_NO_CONF,
     "A begin 0; A add x 2; A read x 2;" X_IS_1 "A commit 2"},
    {"add_after_an_undone_read_is_a_write", PREDICATE_NO_CONF,
     "A begin 0; A nest; A read x 0; A undo; A add x 2;" X_IS_1 "A commit 2"},
    {"add_after_a_read_commutes_at_read_committed", NO_FINDING,
     "A begin-rc 0; A read x 0 @0; A add x 2;" X_IS_1 "A commit 2; A begin 2; A read x 3"},

    {"undo_restores_the_outer_write", NO_FINDING,
     "A begin 0; A write x 1; A nest; A write x 2; A nest; A write y 3; A keep; A undo;"
     "A read x 1; A read y 0; A commit 1"},
    {"undone_write_justifies_no_conflict", PREDICATE_JUSTIFIED_ABORT,
     "A begin 0; A nest; A write x 2; A ensure x; A undo; A write y 1;" X_IS_1 "A conflict 1"},
    {"failed_write_must_fail_the_commit", PREDICATE_FAILURE_REMEMBERED,
     "A begin 0; A write x 1 failed; A commit 0"},
    {"failure_is_undone_with_its_body", NO_FINDING,
     "A begin 0; A nest; A write x 1 failed; A undo; A commit 0"},
};

int main(void)
{
    return run_script_cases("levels", cases, COUNT_OF(cases));
}
