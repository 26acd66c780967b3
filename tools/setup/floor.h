/* The oldest systems that the libraries are built on. The build preprocesses this first. */
#if !defined(__linux__) || !defined(__LP64__) || !(defined(__x86_64__) || defined(__aarch64__))
#error "mvstm needs 64-bit Linux on x86-64 or AArch64"
#endif

#if defined(__clang__) ? __clang_major__ < 10 : __GNUC__ < 8
#error "mvstm needs gcc 8 or clang 10, or a later one; name it with make CC=..."
#endif

#include <limits.h> /* has the C library say what it is */

#if !defined(__GLIBC__) || (__GLIBC__ == 2 && __GLIBC_MINOR__ < 28)
#error "mvstm needs glibc 2.28 or later"
#endif
