/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* UTF-8 strings. */
#ifndef BEST_BASE_UTF8_H
#define BEST_BASE_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define UTF8_CHAR_MAX 4

/*
 * Returns the length of the character at @text, or 0 if it is malformed, a
 * control character, or one that ends a line or reverses its direction.
 */
size_t utf8_printable_char(const char *text);
bool utf8_printable(const char *text);

/* Returns the length. */
size_t utf8_encode(char out[UTF8_CHAR_MAX], uint32_t code);

/* Cuts blanks off both ends, in place, no-break and zero-width ones too. */
char *utf8_trim(char *text);

#endif
