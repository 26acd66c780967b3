/* Hosts that are not like ours: no membarrier, no restartable sequences, or liburcu in use. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/membarrier.h>
#include <linux/seccomp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* First, as only the first flavour to be included declares its call_rcu(). */
#include <urcu/urcu-memb.h>

#include <urcu/urcu-bp.h>

#if __has_include(<sys/rseq.h>)
#include <sys/rseq.h>
#define RSEQ_IS_ON (__rseq_size != 0)
#else
#define RSEQ_IS_ON false
#endif

#include "survival/bank.h"

enum {
    WORKERS = 3,
    COMMITS = 40000,
    GRACE_PERIODS = 16
};

#define WITHOUT_RSEQ "glibc.pthread.rseq=0"

static atomic_bool is_in_place;
static atomic_bool may_go_on;

/* Leans on everything that membarrier speeds up: lone and contended commits, and reclamation. */
static void work_alone_and_together(void)
{
    const struct view view = view_open(MVSTM_READ_ONLY);

    bank_run(bank_step, scaled(COMMITS));
    struct traffic *traffic = traffic_start(WORKERS);
    await_commits(scaled(COMMITS));
    bank_audit();
    traffic_stop(traffic);
    view_close(view);
    mvstm_quiesce();
}

/* For this process alone, and for every thread of it. */
static void refuse_membarrier(int error)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_membarrier, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (unsigned)error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {COUNT_OF(filter), filter};

    skip_if(is_emulated(), "qemu-user has no seccomp");
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    REQUIRE(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &program) ==
            0);
    REQUIRE(syscall(SYS_membarrier, MEMBARRIER_CMD_QUERY, 0, 0) == -1 && errno == error);
}

static void library_works_where_membarrier_is_refused(void)
{
    refuse_membarrier(ENOSYS);
    bank_open();
    ledger_open(LEDGER_KEYS);
    work_alone_and_together();
    await_nothing_retained();
}

static void membarrier_may_be_refused_while_threads_commit(void)
{
    bank_open();
    ledger_open(LEDGER_KEYS);
    struct traffic *traffic = traffic_start(WORKERS);

    await_commits(scaled(COMMITS));
    refuse_membarrier(EPERM);
    work_alone_and_together();
    traffic_stop(traffic);
    bank_audit();
}

/* Commits alone for long enough to be trusted to begin without a fence, and then idles. */
static void work_and_idle(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    bank_run(bank_step, ACCOUNTS);
    atomic_store(&is_in_place, true);
    AWAIT(atomic_load(&may_go_on));
    bank_audit();
    bank_run(bank_step, ACCOUNTS);
}

static void idle_thread_pins_nothing_once_membarrier_is_refused(void)
{
    bank_open();
    struct team *idler = team_start(1, work_and_idle, NULL);

    AWAIT(atomic_load(&is_in_place));
    refuse_membarrier(EPERM);
    bank_run(bank_step, scaled(COMMITS));
    await_nothing_retained();
    atomic_store(&may_go_on, true);
    team_join(idler);
    bank_audit();
    await_nothing_retained();
}

static void library_works_without_restartable_sequences(void)
{
    /* glibc reads its tunables only as a program starts. */
    if (RSEQ_IS_ON) {
        REQUIRE(!getenv("MVSTM_RESTARTED") && setenv("MVSTM_RESTARTED", "1", 1) == 0);
        REQUIRE(setenv("GLIBC_TUNABLES", WITHOUT_RSEQ, 1) == 0);
        REQUIRE(dup2(STDERR_FILENO, STDOUT_FILENO) == STDOUT_FILENO);
        REQUIRE(execl("/proc/self/exe", "host_test", __func__, (char *)NULL) == 0);
    }
    bank_open();
    work_alone_and_together();
    await_nothing_retained();
}

static void stall_in_read_side_section(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    urcu_memb_register_thread();
    urcu_memb_read_lock();
    /* The flavour that hash maps use themselves. */
    urcu_bp_read_lock();
    bank_run(bank_step, ACCOUNTS);
    atomic_store(&is_in_place, true);
    AWAIT(atomic_load(&may_go_on));
    urcu_bp_read_unlock();
    urcu_memb_read_unlock();
    urcu_memb_unregister_thread();
}

static void stalled_rcu_reader_of_the_host_holds_back_no_memory(void)
{
    bank_open();
    ledger_open(LEDGER_KEYS);
    struct team *reader = team_start(1, stall_in_read_side_section, NULL);

    AWAIT(atomic_load(&is_in_place));
    work_alone_and_together();
    await_nothing_retained();
    atomic_store(&may_go_on, true);
    team_join(reader);
}

static _Atomic unsigned callbacks;

static void step_in_callback(struct rcu_head *head)
{
    (void)head;
    bank_run(bank_step, 1);
    atomic_fetch_add(&callbacks, 1);
}

static void defer_step(void *head)
{
    urcu_memb_call_rcu(head, step_in_callback);
}

static int wait_for_grace_period(mvstm_tx *tx, void *head)
{
    bank_digest(tx);
    urcu_memb_synchronize_rcu();
    return mvstm_on_commit(tx, defer_step, head);
}

static void grace_periods_and_callbacks_of_the_host_mix_with_transactions(void)
{
    static struct rcu_head heads[GRACE_PERIODS];

    bank_open();
    ledger_open(LEDGER_KEYS);
    /* After the library's first use of this thread: registering twice would be fatal. */
    urcu_memb_register_thread();
    struct traffic *traffic = traffic_start(1);
    for (size_t i = 0; i < GRACE_PERIODS; i++)
        REQUIRE(mvstm_atomic(MVSTM_READ_ONLY, wait_for_grace_period, &heads[i]) == MVSTM_OK);
    AWAIT(atomic_load(&callbacks) == GRACE_PERIODS);
    traffic_stop(traffic);
    urcu_memb_unregister_thread();
    bank_audit();
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(library_works_where_membarrier_is_refused),
        SCENARIO(membarrier_may_be_refused_while_threads_commit),
        SCENARIO(idle_thread_pins_nothing_once_membarrier_is_refused),
        SCENARIO(library_works_without_restartable_sequences),
        SCENARIO(stalled_rcu_reader_of_the_host_holds_back_no_memory),
        SCENARIO(grace_periods_and_callbacks_of_the_host_mix_with_transactions),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
