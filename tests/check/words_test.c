/* Plain memory: what is learnt of a word, who may change it, and what is asked of the engine. */
#include "check/script.h"

#define WORD " bytes=ff"
#define LOW " bytes=0f"
#define HIGH " bytes=f0"
#define STORES_1(where) "B begin 0; B write x 1 held=0" WORD where "; B commit 1;"
#define B_STORES_1 STORES_1("")
#define SHARED_1 B_STORES_1 "A begin 1; A read x 1 held=1" WORD "; A commit 1;"
#define A_FINDS_9 "A begin 1; A read x 9 held=9" WORD

static const struct script_case cases[] = {
    {"first_value_is_learnt_from_memory", NO_FINDING, "A begin 0; A read x 7 held=7" WORD},
    {"load_must_give_that_value", PREDICATE_COMPLETE, "A begin 0; A read x 8 held=7" WORD},
    {"older_snapshot_loads_the_old_value", NO_FINDING,
     "A begin 0;" B_STORES_1 "A read x 0 held=1" WORD},
    {"older_snapshot_may_not_load_the_new_value", PREDICATE_COMPLETE,
     "A begin 0;" B_STORES_1 "A read x 1 held=1" WORD},
    {"other_bytes_may_change_at_any_time", NO_FINDING,
     "A begin 0; A read x 0x100000007 held=0x100000007" LOW
     " static; B begin 0; B read x 0x200000007 held=0x300000007" LOW " static"},
    {"halves_of_two_commits_make_the_word", NO_FINDING,
     "A begin 0; A write x 1 held=0" LOW
     "; A commit 1; A begin 1; A write x 0x200000000 held=0" HIGH
     "; A commit 2; A begin 2; A read x 0x200000001 held=0x200000001" WORD " static"},
    {"load_joins_own_bytes_with_the_snapshots", NO_FINDING,
     "A begin 0; A write x 1 held=5" LOW "; A read x 0x700000001 held=0x700000005" WORD},
    {"load_may_not_miss_its_own_bytes", PREDICATE_VALID_TRANS,
     "A begin 0; A write x 1 held=5" LOW "; A read x 0x700000005 held=0x700000005" WORD},
    {"undo_takes_back_a_store_to_some_bytes", NO_FINDING,
     "A begin 0; A write x 1 held=0" LOW "; A nest; A write x 0x200000000 held=0" HIGH
     "; A undo; A read x 1 held=0" WORD},
    {"stores_to_two_halves_conflict", PREDICATE_NO_CONF,
     "A begin 0; A write x 0 held=0" HIGH "; B begin 0; B write x 1 held=0" LOW
     "; B commit 1; A commit 2"},
    {"stores_to_two_words_do_not", PREDICATE_JUSTIFIED_ABORT,
     "A begin 0; A write y 1 held=0" WORD ";" B_STORES_1 "A conflict 1"},
    {"serializable_load_is_validated", PREDICATE_SERIALIZABLE,
     "A begin-ser 0; A read x 0 held=0" WORD "; A write y 1;" B_STORES_1 "A commit 2"},
    {"ensure_of_a_word_binds", PREDICATE_ENSURED,
     "A begin 0; A ensure x held=0" WORD "; A write y 1;" B_STORES_1 "A commit 2"},
    {"adds_to_a_word_commute", NO_FINDING,
     "A begin 0; A add x 2 held=0" WORD ";" B_STORES_1
     "A commit 2; A begin 2; A read x 3 held=3" WORD " static"},
    {"add_that_was_loaded_conflicts", PREDICATE_NO_CONF,
     "A begin 0; A add x 2 held=0" WORD "; A read x 2 held=0" WORD ";" B_STORES_1 "A commit 2"},
    {"add_to_a_half_stored_word_is_learnt_afresh", NO_FINDING,
     "A begin 0; A write x 1 held=0" LOW "; A add x 2 held=0x500000000" WORD
     "; A read x 0x500000003 held=0x500000000" WORD
     "; A commit 1; A begin 1; A read x 0x500000003 held=0x500000003" WORD " static"},
    {"write_skew_through_words_is_found", PREDICATE_WRITE_SKEW,
     "A begin 0; B begin 0; A read x 0" LOW "; B read y 0" WORD "; A write y 1" HIGH
     "; B write x 1" LOW "; A commit 1; B commit 2"},
    {"neighbouring_bytes_make_no_write_skew", NO_FINDING,
     "A begin 0; B begin 0; A read x 0" HIGH "; B read y 0" WORD "; A write y 1" LOW
     "; B write x 1" LOW "; A commit 1; B commit 2"},

    {"change_to_a_word_of_two_handles_is_noticed", PREDICATE_PLAIN_STORE, SHARED_1 A_FINDS_9},
    {"change_to_static_data_is_noticed", PREDICATE_PLAIN_STORE,
     STORES_1(" static") "B begin 1; B read x 9 held=9" WORD " static"},
    {"change_under_another_transaction_is_noticed_even_on_a_stack", PREDICATE_PLAIN_STORE,
     STORES_1(" stack") "B begin 1; B read x 1 held=1" WORD ";" A_FINDS_9},
    {"change_in_a_shared_block_is_noticed", PREDICATE_PLAIN_STORE,
     "B begin 0; B alloc x 32; B write x 1 held=0" WORD "; B commit 1;" A_FINDS_9},
    {"word_may_change_before_it_is_shared", NO_FINDING, B_STORES_1 A_FINDS_9},
    {"so_may_bytes_that_the_second_handle_comes_to_later", NO_FINDING,
     B_STORES_1 "A begin 1; A read x 1 held=1" LOW "; A read x 0x900000000 held=0x900000000" HIGH},
    {"stack_may_be_reused", NO_FINDING,
     STORES_1(" stack") "A begin 1; A read x 1 held=1" WORD "; A commit 1;" A_FINDS_9},
    {"private_block_may_be_filled_after_a_load", NO_FINDING,
     "B begin 0; B alloc x 32; B read x 0 held=0" WORD "; B write a 1; B commit 1;" A_FINDS_9},
    {"word_may_change_after_a_quiesce", NO_FINDING, SHARED_1 "A quiesced;" A_FINDS_9},
    {"and_after_a_retire", NO_FINDING, SHARED_1 "A retire-due z;" A_FINDS_9},
    {"and_after_it_was_retired_to_free", NO_FINDING, SHARED_1 "A retire-due w 32;" A_FINDS_9},
    {"but_not_after_other_memory_was", PREDICATE_PLAIN_STORE,
     SHARED_1 "A retire-due y 32;" A_FINDS_9},
    {"word_may_change_once_the_other_threads_are_gone", NO_FINDING, SHARED_1 "B close;" A_FINDS_9},
    {"commit_in_progress_is_no_change_from_outside", NO_FINDING,
     SHARED_1 "A begin 1; B begin 1; B write x 2 held=1" WORD
              "; B call commit; A read x 1 held=2" WORD "; B commit 2"},
    {"address_may_pass_from_a_var_to_a_word_and_back", NO_FINDING,
     "B begin 0; B write x 1 held=0/0; B commit 1;" A_FINDS_9
     " static; A commit 1; A begin 1; A read x 4 held=4/0"},
    {"load_from_a_freed_block_is_a_use_after_free", PREDICATE_USE_AFTER_FREE,
     "B begin 0; B alloc x 32; B write a 1; B commit 1; B begin 1; B free x; B write a 0; B commit "
     "2; A begin 2; A read y 0" WORD},
    {"failed_retire_must_fail_the_commit", PREDICATE_FAILURE_REMEMBERED,
     "A begin 0; A retire x failed; A commit 0"},
};

int main(void)
{
    return run_script_cases("plain words", cases, COUNT_OF(cases));
}
