// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/wrap.h"

#include <errno.h>
#include <openssl/evp.h>
#include <openssl/modes.h>
#include <stdbool.h>
#include <string.h>

#include "keys/primitive.h"

struct cipher {
	EVP_CIPHER_CTX *ctx;
	bool *failed;
};

static void one_block(const unsigned char in[16], unsigned char out[16],
		      const void *arg)
{
	const struct cipher *cipher = arg;

	if (EVP_Cipher(cipher->ctx, out, in, PRIMITIVE_BLOCK_LEN) <= 0)
		*cipher->failed = true;
}

/*
 * OpenSSL's AES-256-WRAP-PAD does not use the processor's AES instructions, so
 * its mode is given a block cipher that does.
 */
static int transform(const uint8_t *key, bool seal, const uint8_t *in,
		     size_t len, void *out, size_t size)
{
	const EVP_CIPHER *aes = primitive_aes_256();
	bool failed = false;
	struct cipher cipher = { EVP_CIPHER_CTX_new(), &failed };
	uint8_t result[WRAP_SEALED_MAX];
	int ret;

	if (!aes || !cipher.ctx ||
	    !EVP_CipherInit_ex2(cipher.ctx, aes, key, NULL, seal, NULL))
		failed = true;
	else if (seal)
		len = CRYPTO_128_wrap_pad(&cipher, NULL, result, in, len,
					  one_block);
	else
		len = CRYPTO_128_unwrap_pad(&cipher, NULL, result, in, len,
					    one_block);

	if (failed) {
		ret = -EIO;
	} else if (!len) {
		ret = -EBADMSG;
	} else if (len > size) {
		ret = -EMSGSIZE;
	} else {
		memcpy(out, result, len);
		ret = (int)len;
	}
	OPENSSL_cleanse(result, sizeof(result));
	EVP_CIPHER_CTX_free(cipher.ctx);
	return ret;
}

int wrap_seal(const uint8_t key[WRAP_KEY_LEN], const void *plain, size_t len,
	      uint8_t *sealed, size_t size)
{
	if (!len || len > WRAP_PLAIN_MAX)
		return -EMSGSIZE;
	return transform(key, true, plain, len, sealed, size);
}

int wrap_open(const uint8_t key[WRAP_KEY_LEN], const uint8_t *sealed,
	      size_t len, void *plain, size_t size)
{
	if (len < WRAP_SEALED_LEN(1) || len > WRAP_SEALED_MAX || len % 8)
		return -EBADMSG;
	return transform(key, false, sealed, len, plain, size);
}
