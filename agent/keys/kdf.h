/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The key derivation function of TS 33.220 B.2.
 *
 * Every function in this directory is thread-safe. Unless it says otherwise, it
 * returns 0 or a negative errno: -EINVAL for a bad argument, and -EIO when
 * OpenSSL fails.
 */
#ifndef BEST_KEYS_KDF_H
#define BEST_KEYS_KDF_H

#include <stddef.h>
#include <stdint.h>

#define KDF_LEN 32

struct kdf_param {
	const void *data;
	size_t len;
};

/* A parameter has at most 65535 octets. The output may overlap any input. */
int kdf_derive(const uint8_t *key, size_t key_len, uint8_t fc,
	       const struct kdf_param *params, size_t count,
	       uint8_t out[KDF_LEN]);

#endif
