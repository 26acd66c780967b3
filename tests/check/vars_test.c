/* Which var an address holds, stores from outside, and the life of blocks. */
#include "check/script.h"

#define X_IS_1 "B begin 0; B write x 1 held=0/0; B commit 1;"
#define BLOCK_AT_X "B begin 0; B alloc x 32; B write a 1; B commit 1;"
#define FREE_IT "B begin 1; B free x; B write a 0; B commit 2;"

static const struct script_case cases[] = {
    {"first_value_is_learned_from_the_var", NO_FINDING, "A begin 0; A read x 7 held=7/0"},
    {"first_value_is_not_learned_from_the_read", PREDICATE_VALID_SEQ,
     "A begin 0; A read x 8 held=7/0"},
    {"address_may_hold_a_new_var", NO_FINDING,
     X_IS_1 "A begin 1; A read x 9 held=9/0; A commit 1; A begin 1; A read x 4 held=4/0"},
    {"var_may_be_initialised_again", NO_FINDING,
     X_IS_1 "A init x 9; A begin 1; A read x 9 held=9/0"},
    {"commit_not_yet_applied_is_not_a_new_var", NO_FINDING,
     "B begin 0; B write x 1 held=0/0; B call commit; A begin 1; A read x 1 held=0/0; B commit 1"},
    {"changed_value_under_a_stamp_is_an_outside_store", PREDICATE_OUTSIDE_STORE,
     X_IS_1 "A begin 1; A read x 9 held=9/1; A read x 9 held=9/1"},
    {"outside_store_is_seen_by_a_write_too", PREDICATE_OUTSIDE_STORE,
     X_IS_1 "A begin 1; A write x 2 held=9/1"},
    {"change_under_an_open_transaction_is_an_outside_store", PREDICATE_OUTSIDE_STORE,
     "A begin 0; A read x 7 held=7/0; A read x 8 held=8/0"},
    {"init_of_a_var_in_use_is_an_outside_store", PREDICATE_OUTSIDE_STORE,
     "A begin 0; A read x 0; B init x 3"},
    {"garbage_stamp_is_an_outside_store", PREDICATE_OUTSIDE_STORE,
     "A begin 0; A write x 1 held=3/99"},
    {"private_block_may_be_filled_by_plain_stores", NO_FINDING,
     "A begin 0; A alloc x 32; A read y 0 held=0/0; A init y 3; A read y 3 held=3/0"},
    {"shared_block_may_not", PREDICATE_OUTSIDE_STORE,
     BLOCK_AT_X "A begin 1; A read y 0 held=0/0; A abort; A begin 1; A read y 3 held=3/0"},
    {"var_of_a_younger_block_reads_as_zero", NO_FINDING,
     "A begin 0; B begin 0; B alloc x 32; B write x 6 held=5/0; B commit 1; A read x 0 held=6/1"},

    {"older_snapshot_may_read_a_freed_block", NO_FINDING,
     BLOCK_AT_X "A begin 1;" FREE_IT "A read y 0"},
    {"later_snapshot_may_not", PREDICATE_USE_AFTER_FREE,
     BLOCK_AT_X FREE_IT "A begin 2; A read y 0"},
    {"var_beside_a_freed_block_is_alive", NO_FINDING, BLOCK_AT_X FREE_IT "A begin 2; A read z 0"},
    {"aborted_free_leaves_the_block_alive", NO_FINDING,
     BLOCK_AT_X "B begin 1; B free x; B abort; A begin 1; A read y 0"},
    {"aborted_alloc_frees_the_block", PREDICATE_USE_AFTER_FREE,
     "A begin 0; A alloc x 32; A abort; A begin 0; A write x 1"},
    {"undone_alloc_frees_the_block", PREDICATE_USE_AFTER_FREE,
     "A begin 0; A nest; A alloc x 32; A undo; A write x 1"},
    {"reads_of_an_undone_block_may_be_ensured", NO_FINDING,
     "A begin 0; A nest; A alloc x 32; A read x 0; A undo; A ensure x"},
    {"reused_block_starts_afresh", NO_FINDING,
     BLOCK_AT_X
     "B begin 1; B write y 5; B free x; B commit 2; A begin 2; A alloc y 32; A read y 0"},
    {"unmapped_memory_may_hold_other_vars", NO_FINDING,
     BLOCK_AT_X FREE_IT "B memory-released a 4096; A begin 2; A read y 4 held=4/0"},
    {"reuse_under_a_snapshot_breaks_safe_reclamation", PREDICATE_SAFE_RECLAMATION,
     BLOCK_AT_X "A begin 1;" FREE_IT "B begin 2; B alloc x 32"},
    {"snapshot_older_than_a_block_does_not_pin_it", NO_FINDING,
     "A begin 0;" BLOCK_AT_X FREE_IT "B begin 2; B alloc x 32"},
    {"second_free_is_reported_and_does_not_lengthen_a_blocks_life", PREDICATE_DOUBLE_FREE,
     BLOCK_AT_X "C begin 1; C free x; C write b 1;" FREE_IT
                "A begin 2; C commit 3; B begin 3; B alloc x 32"},
};

int main(void)
{
    return run_script_cases("vars", cases, COUNT_OF(cases));
}
