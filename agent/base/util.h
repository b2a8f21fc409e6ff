/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The small macros that the kernel has and the C library lacks. */
#ifndef BEST_BASE_UTIL_H
#define BEST_BASE_UTIL_H

#include <stddef.h>

#define PRINTF_LIKE(fmt, args) __attribute__((format(printf, fmt, args)))

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#endif

#ifndef container_of
#define container_of(ptr, type, member) \
	((type *)(void *)((char *)(ptr)-offsetof(type, member)))
#endif

#endif
