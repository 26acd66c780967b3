/* The hash map in a process that forks, forbids membarrier(2), or uses liburcu itself. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>
#include <urcu/urcu-bp.h>

#include "containers/map_support.h"
#include "platform/heavy_fence.h"

enum {
    KEYS = 5000
};

static void fill_and_empty(mvstm_map *map)
{
    for (uint64_t key = 0; key < KEYS; key++)
        commit_put(map, key, key);
    for (uint64_t key = 0; key < KEYS; key++) {
        REQUIRE(committed(map, key) == key);
        commit_drop(map, key);
    }
}

static void open_rcu_section_of_the_host_holds_nothing_back(void **state)
{
    urcu_bp_read_lock();
    fill_and_empty(*state);
    AWAIT(entries_of(*state) == 0 && stats_now().retained_bytes == 0);
    urcu_bp_read_unlock();
}

static void assert_child_succeeds(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static void use_new_map(size_t index, void *unused)
{
    mvstm_map *map = mvstm_map_new();
    (void)index;
    (void)unused;
    fill_and_empty(map);
    AWAIT(entries_of(map) == 0);
    mvstm_map_free(map);
}

struct crowd {
    mvstm_map *map;
    _Atomic bool is_over;
};

static void churn_until_over(size_t index, void *arg)
{
    struct crowd *crowd = arg;
    while (!atomic_load(&crowd->is_over)) {
        commit_put(crowd->map, KEYS + index, 1);
        commit_drop(crowd->map, KEYS + index);
    }
}

static void fork_and_use(mvstm_map *map, bool with_liburcu_handlers)
{
    if (with_liburcu_handlers)
        urcu_bp_before_fork();
    const pid_t child = fork();
    if (child != 0) {
        if (with_liburcu_handlers)
            urcu_bp_after_fork_parent();
        assert_child_succeeds(child);
        return;
    }
    if (with_liburcu_handlers) {
        urcu_bp_after_fork_child();
        urcu_bp_synchronize_rcu();
    }
    guard_against_hangs();
    commit_put(map, KEYS, 2);
    commit_drop(map, KEYS);
    team_run(1, use_new_map, NULL);
    mvstm_map_free(map);
    _exit(0);
}

/* Neither ThreadSanitizer nor qemu-user lets the child of a threaded process make threads. */
static void skip_unless_child_may_have_threads(void)
{
#if defined(__SANITIZE_THREAD__) || __has_feature(thread_sanitizer)
    skip();
#endif
    if (getenv("MVSTM_EMULATED"))
        skip();
}

static void child_of_a_busy_process_uses_maps_with_or_without_liburcu_handlers(void **state)
{
    struct crowd crowd = {.map = *state};

    skip_unless_child_may_have_threads();
    struct team *team = team_start(2, churn_until_over, &crowd);
    for (size_t round = soaking() ? 100 : 2; round > 0; round--) {
        fill_and_empty(crowd.map);
        fork_and_use(crowd.map, round % 2);
    }
    atomic_store(&crowd.is_over, true);
    team_join(team);
}

/* For every thread, present and future. False where that cannot be done, as under an emulator. */
static bool forbid_membarrier(void)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_membarrier, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {COUNT_OF(filter), filter};

    return heavy_fence_support() != FENCE_NONE && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &program) == 0;
}

/* Last, as it cannot be undone. */
static void maps_still_shrink_without_membarrier(void **state)
{
    if (!forbid_membarrier())
        skip();
    fill_and_empty(*state);
    AWAIT(entries_of(*state) == 0);
    team_run(1, use_new_map, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(open_rcu_section_of_the_host_holds_nothing_back),
        MAP_TEST(child_of_a_busy_process_uses_maps_with_or_without_liburcu_handlers),
        MAP_TEST(maps_still_shrink_without_membarrier),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
