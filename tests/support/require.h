/* An assertion for any thread. cmocka's own use longjmp, so they belong to the main one. */
#ifndef TESTS_REQUIRE_H
#define TESTS_REQUIRE_H

/* Prints the place, the text and the seed, then aborts the process. */
_Noreturn void require_failed(const char *file, int line, const char *text);

#define REQUIRE(condition) ((condition) ? (void)0 : require_failed(__FILE__, __LINE__, #condition))

#endif
