/*
 * A number that differs at each use. Before C2y, clang's -Wpedantic objects to __COUNTER__ unless a
 * system header spells it, so this file is one. It holds nothing else, as it is never warned of.
 */
#ifndef MVSTM_UNIQUE_H
#define MVSTM_UNIQUE_H

#pragma GCC system_header

#define MVSTM__UNIQUE __COUNTER__

#endif
