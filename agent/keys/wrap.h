/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* AES-256 key wrap with padding: RFC 5649. */
#ifndef BEST_KEYS_WRAP_H
#define BEST_KEYS_WRAP_H

#include <stddef.h>
#include <stdint.h>

#define WRAP_KEY_LEN 32
#define WRAP_PLAIN_MAX 128
#define WRAP_SEALED_LEN(len) (((len) + 7) / 8 * 8 + 8)
#define WRAP_SEALED_MAX WRAP_SEALED_LEN(WRAP_PLAIN_MAX)

/*
 * Wraps 1 to WRAP_PLAIN_MAX octets. Returns WRAP_SEALED_LEN(len), or -EMSGSIZE
 * if the length is out of range or the result needs more than size octets.
 */
int wrap_seal(const uint8_t key[WRAP_KEY_LEN], const void *plain, size_t len,
	      uint8_t *sealed, size_t size);

/*
 * Returns the length of the plain text, -EBADMSG unless wrap_seal() made the
 * input under this key, or -EMSGSIZE if the result needs more than size octets.
 * A failure writes nothing.
 */
int wrap_open(const uint8_t key[WRAP_KEY_LEN], const uint8_t *sealed,
	      size_t len, void *plain, size_t size);

#endif
