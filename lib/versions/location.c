/* The stamps of plain words. A program that uses only vars never touches these pages. */
#include "versions/location.h"

struct shadow plain_stamps;
_Alignas(CACHE_PAIR) _Atomic uint64_t plain_guards[GUARDS];
