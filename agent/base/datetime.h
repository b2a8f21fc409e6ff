/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Seconds since 1970, as the date-time of RFC 3339. */
#ifndef BEST_BASE_DATETIME_H
#define BEST_BASE_DATETIME_H

#include <stdint.h>

#define DATETIME_SIZE sizeof("2000-01-01T00:00:00Z")

/* In UTC. Returns @text, which is empty unless the year has four digits. */
char *datetime_format(char text[DATETIME_SIZE], int64_t seconds);

/* Takes any offset, and drops a fraction. Returns 0 or -EINVAL. */
int datetime_parse(const char *text, int64_t *seconds);

#endif
