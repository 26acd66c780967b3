/* The mistakes that draw a warning, each beside the correct program that is most like it. */
#include "check/script.h"

#define X_IS_1 "B begin 0; B write x 1 held=0/0; B commit 1;"
#define Y_IS_2 "B begin 1; B write y 2 held=0/0; B commit 2;"
#define FREED_BLOCK                                                                                \
    "B begin 0; B alloc x 32; B write a 1; B commit 1; A begin 1; B begin 1; B free x; B write a " \
    "0; B commit 2;"

static const struct script_case cases[] = {
    {"update_is_lost_at_read_committed", PREDICATE_LOST_UPDATE,
     "A begin-rc 0; A read x 0 @0; A write x 1;" X_IS_1 "A commit 2"},
    {"blind_write_loses_none", NO_FINDING, "A begin-rc 0; A write x 5;" X_IS_1 "A commit 2"},
    {"nor_does_a_write_after_a_second_read", NO_FINDING,
     "A begin-rc 0; A read x 0 @0;" X_IS_1 "A read x 1 @1; A write x 2; A commit 2"},
    {"nor_a_write_that_was_undone", NO_FINDING,
     "A begin-rc 0; A read x 0 @0; A nest; A write x 1; A undo; A write y 1;" X_IS_1 "A commit 2"},
    {"nor_a_store_beside_the_bytes_that_changed", NO_FINDING,
     "A begin-rc 0; A read x 0 @0 held=0 bytes=f0; A write x 0x100000000 held=0 bytes=f0; B begin "
     "0; B write x 1 held=0 bytes=0f; B commit 1; A commit 2"},

    {"copy_to_a_new_address_is_noticed", PREDICATE_COPIED_VAR,
     X_IS_1 "A begin 1; A read y 1 held=1/1"},
    {"copy_over_another_var_is_noticed_once", PREDICATE_COPIED_VAR,
     X_IS_1 Y_IS_2 "A begin 2; A read x 2 held=2/2; A read x 2 held=2/2"},
    {"so_is_the_copy_of_an_older_var", PREDICATE_COPIED_VAR,
     X_IS_1 Y_IS_2 "A begin 2; A read y 1 held=1/1"},
    {"vars_may_move_after_a_quiesce", NO_FINDING,
     X_IS_1 Y_IS_2
     "A quiesced; A begin 2; A read x 2 held=2/2; A read y 1 held=1/1; A read z 1 held=1/1"},
    {"even_those_of_one_commit", NO_FINDING,
     "B begin 0; B write x 1 held=0/0; B write y 2 held=0/0; B commit 1; A quiesced; A begin 1; A "
     "read x 2 held=2/1"},
    {"earlier_quiesce_excuses_no_copy", PREDICATE_COPIED_VAR,
     "A quiesced;" X_IS_1 "A begin 1; A read y 1 held=1/1"},
    {"commit_that_was_not_applied_is_no_copy", PREDICATE_COMPLETE,
     X_IS_1 "B begin 1; B write x 2 held=1/1; B commit 2; A begin 2; A read x 1 held=1/1"},

    {"reset_under_an_older_snapshot_is_noticed", PREDICATE_RESET_VAR,
     "A begin 0;" X_IS_1 "A read x 0 held=0/0"},
    {"so_is_one_that_its_writer_finds", PREDICATE_RESET_VAR,
     "A begin 0;" X_IS_1 "B begin 1; B read x 0 held=0/0"},
    {"so_is_an_init_beside_an_open_transaction", PREDICATE_RESET_VAR,
     X_IS_1 "A begin 1; B init x 3"},
    {"reset_after_a_quiesce_is_not", NO_FINDING, X_IS_1 "B quiesced; A begin 1; B init x 3"},
    {"var_of_a_block_may_be_cleared_after_a_quiesce", NO_FINDING,
     "B begin 0; B alloc x 32; B write x 1 held=0/0; B commit 1; B quiesced; A begin 1; A read x 0 "
     "held=0/0"},

    {"write_to_a_frame_that_returned_is_noticed", PREDICATE_DEAD_FRAME,
     "A begin 0; A write x 1; A frames-gone w 0x1180; A commit 1"},
    {"write_to_a_live_frame_is_not", NO_FINDING,
     "A begin 0; A write y 1; A read x 0; A frames-gone w 0x1180; A commit 1"},
    {"nor_one_that_is_undone", NO_FINDING,
     "A begin 0; A nest; A write x 1; A frames-gone w 0x1180; A undo; A commit 0"},

    {"second_free_that_aborts_is_no_double_free", NO_FINDING, FREED_BLOCK "A free x; A abort"},
    {"second_free_that_commits_is", PREDICATE_DOUBLE_FREE, FREED_BLOCK "A free x; A commit 2"},
    {"store_to_a_poisoned_block_is_a_stale_pointer", PREDICATE_STALE_POINTER,
     FREED_BLOCK "A abort; B poisoned x; B stale-store y"},
    {"poison_under_a_snapshot_breaks_safe_reclamation", PREDICATE_SAFE_RECLAMATION,
     FREED_BLOCK "B poisoned x"},
};

int main(void)
{
    return run_script_cases("hazards", cases, COUNT_OF(cases));
}
