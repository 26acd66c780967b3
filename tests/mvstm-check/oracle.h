/* The model's definitions, evaluated by trying every order. It shares no logic with the search. */
#ifndef TESTS_ORACLE_H
#define TESTS_ORACLE_H

#include "../../tools/mvstm-check/history.h"

enum {
    ORACLE_MAX_TXNS = 8,
    ORACLE_MAX_KEYS = 3,
    ORACLE_MAX_OPS = 4 /* in one transaction */
};

bool oracle_accepts(const struct history *history, enum order order);

#endif
