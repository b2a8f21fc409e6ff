/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Base64 as in RFC 4648 section 4, which GBA uses for names and nonces. */
#ifndef BEST_KEYS_BASE64_H
#define BEST_KEYS_BASE64_H

#include <stddef.h>
#include <stdint.h>

#define BASE64_SIZE(octets) (((octets) + 2) / 3 * 4 + 1)

/* Writes BASE64_SIZE(len) characters and returns the text. */
char *base64_encode(char *text, const uint8_t *octets, size_t len);

/*
 * Returns the number of octets, -EMSGSIZE if there are more than size, or
 * -EINVAL unless the text is exactly what base64_encode() makes of them.
 */
int base64_decode(uint8_t *octets, size_t size, const char *text, size_t len);

#endif
