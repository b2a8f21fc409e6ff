// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/wrap.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <stdbool.h>
#include <string.h>

#include "keys/primitive.h"

static int transform(const uint8_t *key, bool seal, const uint8_t *in,
		     size_t len, void *out, size_t size)
{
	const EVP_CIPHER *cipher = primitive_key_wrap();
	EVP_CIPHER_CTX *ctx = EVP_CIPHER_CTX_new();
	/* OpenSSL may write a block more than it was given. */
	uint8_t result[WRAP_SEALED_MAX + 8];
	int ret = -EIO, result_len;

	if (!cipher || !ctx ||
	    !EVP_CipherInit_ex2(ctx, cipher, key, NULL, seal, NULL))
		goto out;

	/* A damaged input must not show up later as a TLS error. */
	ERR_set_mark();
	if (EVP_CipherUpdate(ctx, result, &result_len, in, (int)len) <= 0 ||
	    result_len <= 0) {
		ret = seal ? -EIO : -EBADMSG;
	} else if ((size_t)result_len > size) {
		ret = -EMSGSIZE;
	} else {
		memcpy(out, result, (size_t)result_len);
		ret = result_len;
	}
	ERR_pop_to_mark();
	OPENSSL_cleanse(result, sizeof(result));
out:
	EVP_CIPHER_CTX_free(ctx);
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
