/*
 * Write skew, and its one-line fix. One doctor must stay on call. Alice and Bob both ask for leave
 * at once, and each sees the other on call. They write different vars, so under snapshot isolation
 * both commit. Checking mode warns of it and names the lines:
 *
 *     cc doctors.c $(pkg-config --cflags --libs mvstm-checked)
 *     ./a.out          nobody is left on call, and there is a warning
 *     ./a.out fixed    Bob has to stay, and there is none
 */
#include <mvstm.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static mvstm_var alice_on_call = MVSTM_VAR_INIT(true);
static mvstm_var bob_on_call = MVSTM_VAR_INIT(true);
static bool fixed;

static void ask_for_leave(mvstm_tx *tx, mvstm_var *me, const mvstm_var *colleague)
{
    if (!mvstm_read(tx, colleague))
        return;
    if (fixed)
        mvstm_ensure(tx, colleague); /* the fix; MVSTM_SERIALIZABLE would do as well */
    mvstm_write(tx, me, false);
}

static int count_on_call(mvstm_tx *tx, void *count)
{
    *(int *)count = (int)(mvstm_read(tx, &alice_on_call) + mvstm_read(tx, &bob_on_call));
    return MVSTM_OK;
}

static void commit(mvstm_tx *tx, const char *doctor)
{
    const int result = mvstm_commit(tx);
    printf("%s asks for leave: %s\n", doctor, result ? mvstm_strerror(result) : "granted");
}

int main(int argc, char **argv)
{
    fixed = argc == 2 && strcmp(argv[1], "fixed") == 0;
    if (argc > 1 && !fixed) {
        fputs("usage: doctors [fixed]\n", stderr);
        return EXIT_FAILURE;
    }
    mvstm_check_name(&alice_on_call, "alice_on_call");
    mvstm_check_name(&bob_on_call, "bob_on_call");

    /* With two handles, one thread can play out the race the same way every time. */
    mvstm_tx *alice = mvstm_tx_new();
    mvstm_tx *bob = mvstm_tx_new();
    if (!alice || !bob) {
        perror("doctors");
        return EXIT_FAILURE;
    }
    mvstm_begin(alice, MVSTM_SNAPSHOT);
    mvstm_begin(bob, MVSTM_SNAPSHOT);
    ask_for_leave(alice, &alice_on_call, &bob_on_call);
    ask_for_leave(bob, &bob_on_call, &alice_on_call);
    commit(alice, "Alice");
    commit(bob, "Bob");
    mvstm_tx_free(alice);
    mvstm_tx_free(bob);

    int on_call = -1;
    mvstm_atomic(MVSTM_READ_ONLY, count_on_call, &on_call);
    printf("Doctors on call: %d\n", on_call);
    return on_call == (fixed ? 1 : 0) ? EXIT_SUCCESS : EXIT_FAILURE;
}
