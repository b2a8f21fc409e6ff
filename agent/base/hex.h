/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Octets as hexadecimal text. */
#ifndef BEST_BASE_HEX_H
#define BEST_BASE_HEX_H

#include <stddef.h>
#include <stdint.h>

struct error;

#define HEX_SIZE(octets) (2 * (octets) + 1)

/* Writes HEX_SIZE(@len) characters, in lower case, and returns @text. */
char *hex_encode(char *text, const uint8_t *data, size_t len);

/*
 * Decodes @min to @max octets and returns their number, or -1. The text may
 * start with "0x" and have spaces, colons or hyphens between octets. The error
 * never quotes it, since it may be a key.
 */
int hex_decode(uint8_t *data, size_t min, size_t max, const char *text,
	       struct error *err);

#endif
