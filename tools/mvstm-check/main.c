/* mvstm-check: decides whether a history of transactions meets an isolation level. */
#include "program.h"

int main(int argc, char **argv)
{
    return (int)program_run(argc, argv, (struct streams){stdin, stdout, stderr});
}
