/* Tells AddressSanitizer which of the tables' own memory is free. Nothing in other builds. */
#ifndef SF_TABLES_MEMORY_POISON_H
#define SF_TABLES_MEMORY_POISON_H

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define SF_ASAN
#endif
#endif

#if defined(SF_ASAN) || defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#define sf_poison(memory, bytes) __asan_poison_memory_region(memory, bytes)
#define sf_unpoison(memory, bytes) __asan_unpoison_memory_region(memory, bytes)
#else
#define sf_poison(memory, bytes) ((void)(memory), (void)(bytes))
#define sf_unpoison(memory, bytes) ((void)(memory), (void)(bytes))
#endif

#endif
