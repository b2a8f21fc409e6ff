/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Untrusted octets as text that is safe on a terminal and fills one line. */
#ifndef BEST_BASE_ESCAPE_H
#define BEST_BASE_ESCAPE_H

#include <stddef.h>

#define ESCAPE_SIZE(len) (4 * (len) + 1)

/*
 * Writes \xNN for a backslash and for each octet that is not part of printable
 * UTF-8. A null must follow the @len octets. Returns @out.
 */
char *escape_text(char *out, const char *octets, size_t len);

#endif
