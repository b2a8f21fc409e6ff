/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The algorithms that this directory takes from OpenSSL. Each is looked up
 * once, since that costs more than using it. NULL means that OpenSSL failed.
 */
#ifndef BEST_KEYS_PRIMITIVE_H
#define BEST_KEYS_PRIMITIVE_H

#include <openssl/types.h>
#include <stddef.h>
#include <stdint.h>

#define PRIMITIVE_BLOCK_LEN 16

/* AES-128 on single blocks. Free it with EVP_CIPHER_CTX_free(). */
EVP_CIPHER_CTX *primitive_aes_new(const uint8_t *key);
int primitive_aes_encrypt(EVP_CIPHER_CTX *aes,
			  uint8_t block[PRIMITIVE_BLOCK_LEN]);

/* HMAC-SHA-256. Free it with EVP_MAC_CTX_free(). */
EVP_MAC_CTX *primitive_hmac_new(const uint8_t *key, size_t key_len);

/* AES-256 on single blocks, in either direction. */
const EVP_CIPHER *primitive_aes_256(void);

void primitive_xor(uint8_t *to, const uint8_t *from, size_t len);

#endif
