/* mvstm-bench: picks the command. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "commands/commands.h"
#include "harness/system.h"

enum {
    TRIAL_OPTIONS = OPTION_BACKENDS | OPTION_SECONDS | OPTION_OPS | OPTION_ROUNDS | OPTION_SEED
};

static const struct command {
    const char *name;
    void (*run)(const struct options *options);
    unsigned options;
    bool takes_operands;
} COMMANDS[] = {
    {"compare", command_compare, TRIAL_OPTIONS | OPTION_RATIOS, true},
    {"run", command_run, TRIAL_OPTIONS | OPTION_JSON, true},
    {"list", command_list, OPTION_JSON, false},
    {"memory", command_memory, OPTION_OPS | OPTION_SEED | OPTION_JSON, true},
    {"large", command_large, OPTION_ROUNDS | OPTION_JSON, true},
    {"waiting", command_waiting, OPTION_ROUNDS | OPTION_JSON, true},
    {"containers", command_containers, OPTION_OPS | OPTION_ROUNDS | OPTION_JSON, true},
    {"churn", command_churn, OPTION_SECONDS | OPTION_JSON, true},
    {"machine", command_machine, OPTION_SECONDS | OPTION_ROUNDS | OPTION_JSON, false},
};

static const struct command *find_command(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++) {
        if (strcmp(COMMANDS[i].name, name) == 0)
            return &COMMANDS[i];
    }
    die(EXIT_USAGE, "unknown command '%s'", name);
}

int main(int argc, char **argv)
{
    const struct options options = options_parse(argc, argv);
    const struct command *command = find_command(options.command);

    options_restrict(&options, command->options);
    if (options.operand_count > 0 && !command->takes_operands)
        die(EXIT_USAGE, "'%s' takes no operand, but got '%s'", command->name, options.operands[0]);
    command->run(&options);
    if (fflush(stdout) != 0 || ferror(stdout))
        die(EXIT_CANNOT_RUN, "cannot write the output: %s", strerror(errno));
    return EXIT_VERIFIED;
}
