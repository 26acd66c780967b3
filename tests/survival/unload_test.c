/* dlopen() and dlclose(), with threads that outlive the library. This program does not link it. */
#include <dlfcn.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "survival/plugin.h"
#include "survival/scenario.h"

enum {
    LOADS = 4,
    USERS = 2,
    BUMPS = 500,
    /* Longer than a busy background thread sleeps, so that one left behind would crash. */
    AFTERMATH_US = 40000
};

/* Of this program, three below the root of the build. */
static const char *folder;

static void *load(const char *name, int mode)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/../../../%s", folder, name);
    void *object = dlopen(path, RTLD_NOW | mode);
    if (!object && !(mode & RTLD_NOLOAD))
        fprintf(stderr, "%s\n", dlerror());
    return object;
}

struct visit {
    const struct plugin *plugin;
    pthread_barrier_t step;
};

static void use_and_outlive(size_t index, void *arg)
{
    struct visit *visit = arg;

    (void)index;
    for (size_t i = 0; i < BUMPS; i++)
        REQUIRE(visit->plugin->bump() == MVSTM_OK);
    pthread_barrier_wait(&visit->step);
    /* The library is unloaded here. */
    pthread_barrier_wait(&visit->step);
}

static void visit_plugin(const char *name, int verdict)
{
    void *object = load(name, RTLD_LOCAL);
    REQUIRE(object != NULL);
    struct visit visit = {.plugin = dlsym(object, "plugin")};
    mvstm_word count = 0;

    REQUIRE(visit.plugin->start() == MVSTM_OK);
    REQUIRE(pthread_barrier_init(&visit.step, NULL, USERS + 1) == 0);
    struct team *users = team_start(USERS, use_and_outlive, &visit);
    pthread_barrier_wait(&visit.step);
    REQUIRE(visit.plugin->finish(&count) == MVSTM_OK && count == (mvstm_word)USERS * BUMPS);
    REQUIRE(visit.plugin->verdict(NULL) == verdict);

    REQUIRE(dlclose(object) == 0);
    REQUIRE(load(name, RTLD_NOLOAD) == NULL);
    pthread_barrier_wait(&visit.step);
    team_join(users);
    pthread_barrier_destroy(&visit.step);
}

static void require_no_handler_or_thread_left_dangling(void)
{
    const pid_t child = child_fork();

    if (child == 0)
        _Exit(EXIT_SUCCESS);
    REQUIRE(child_wait(child) == EXIT_SUCCESS);
    sleep_us(AFTERMATH_US);
}

static void load_and_unload(const char *name, int verdict)
{
    for (size_t round = 0; round < LOADS; round++)
        visit_plugin(name, verdict);
    require_no_handler_or_thread_left_dangling();
}

static void plugin_with_the_shared_library_unloads(void)
{
    load_and_unload("release/tests/survival/plugin-shared.so", MVSTM_CHECK_OFF);
}

static void plugin_with_the_static_library_unloads(void)
{
    load_and_unload("release/tests/survival/plugin-static.so", MVSTM_CHECK_OFF);
}

static void checked_plugin_with_the_shared_library_unloads(void)
{
    load_and_unload("checked/tests/survival/plugin-shared.so", MVSTM_CHECK_VALID);
}

static void checked_plugin_with_the_static_library_unloads(void)
{
    load_and_unload("checked/tests/survival/plugin-static.so", MVSTM_CHECK_VALID);
}

static void *find(void *object, const char *name)
{
    void *symbol = dlsym(object, name);

    REQUIRE(symbol != NULL);
    return symbol;
}

#define FIND(object, function) ((__typeof__(function) *)find(object, #function))

static void begin_and_close(size_t index, void *library)
{
    (void)index;
    REQUIRE(FIND(library, mvstm_begin)(FIND(library, mvstm_self)(), MVSTM_SNAPSHOT) == MVSTM_OK);
    REQUIRE(dlclose(library) == 0);
}

static void close_with_a_transaction_open(const char *name)
{
    void *library = load(name, RTLD_LOCAL);
    mvstm_stats stats;

    REQUIRE(library != NULL);
    team_run(1, begin_and_close, library);
    require_no_handler_or_thread_left_dangling();

    library = load(name, RTLD_LOCAL);
    REQUIRE(FIND(library, mvstm_get_stats)(&stats) == MVSTM_OK);
    REQUIRE(stats.aborts == 1 && stats.handles == 0);
    REQUIRE(dlclose(library) == 0);
}

static void shared_library_tidies_up_after_a_thread_that_outlives_dlclose(void)
{
    close_with_a_transaction_open("lib/libmvstm.so");
}

static void checked_library_tidies_up_after_a_thread_that_outlives_dlclose(void)
{
    close_with_a_transaction_open("lib/libmvstm-checked.so");
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(plugin_with_the_shared_library_unloads),
        SCENARIO(plugin_with_the_static_library_unloads),
        SCENARIO(checked_plugin_with_the_shared_library_unloads),
        SCENARIO(checked_plugin_with_the_static_library_unloads),
        SCENARIO(shared_library_tidies_up_after_a_thread_that_outlives_dlclose),
        SCENARIO(checked_library_tidies_up_after_a_thread_that_outlives_dlclose),
    };
    static char program[PATH_MAX];

    (void)argc;
    snprintf(program, sizeof program, "%s", argv[0]);
    folder = dirname(program);
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
