// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/primitive.h"

#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>

static CRYPTO_ONCE once = CRYPTO_ONCE_STATIC_INIT;
static EVP_CIPHER *aes_128, *aes_256;
static EVP_MAC_CTX *hmac_template;

/* Naming the digest is a look-up too, so every HMAC starts as a copy. */
static EVP_MAC_CTX *make_hmac_template(void)
{
	static const uint8_t placeholder[32];
	char digest[] = "SHA256";
	const OSSL_PARAM params[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest,
						 0),
		OSSL_PARAM_construct_end(),
	};
	EVP_MAC *mac = EVP_MAC_fetch(NULL, "HMAC", NULL);
	EVP_MAC_CTX *hmac = mac ? EVP_MAC_CTX_new(mac) : NULL;

	EVP_MAC_free(mac);
	if (hmac &&
	    EVP_MAC_init(hmac, placeholder, sizeof(placeholder), params))
		return hmac;
	EVP_MAC_CTX_free(hmac);
	return NULL;
}

static void fetch(void)
{
	aes_128 = EVP_CIPHER_fetch(NULL, "AES-128-ECB", NULL);
	aes_256 = EVP_CIPHER_fetch(NULL, "AES-256-ECB", NULL);
	hmac_template = make_hmac_template();
}

EVP_CIPHER_CTX *primitive_aes_new(const uint8_t *key)
{
	EVP_CIPHER_CTX *aes;

	if (!CRYPTO_THREAD_run_once(&once, fetch) || !aes_128)
		return NULL;
	aes = EVP_CIPHER_CTX_new();
	if (aes && EVP_EncryptInit_ex2(aes, aes_128, key, NULL, NULL))
		return aes;
	EVP_CIPHER_CTX_free(aes);
	return NULL;
}

int primitive_aes_encrypt(EVP_CIPHER_CTX *aes,
			  uint8_t block[PRIMITIVE_BLOCK_LEN])
{
	int len;

	if (!EVP_EncryptUpdate(aes, block, &len, block, PRIMITIVE_BLOCK_LEN))
		return -EIO;
	return len == PRIMITIVE_BLOCK_LEN ? 0 : -EIO;
}

EVP_MAC_CTX *primitive_hmac_new(const uint8_t *key, size_t key_len)
{
	EVP_MAC_CTX *hmac;

	/* Without a key, OpenSSL would go on with the template's. */
	if (!key || !CRYPTO_THREAD_run_once(&once, fetch) || !hmac_template)
		return NULL;
	hmac = EVP_MAC_CTX_dup(hmac_template);
	if (hmac && EVP_MAC_init(hmac, key, key_len, NULL))
		return hmac;
	EVP_MAC_CTX_free(hmac);
	return NULL;
}

const EVP_CIPHER *primitive_aes_256(void)
{
	return CRYPTO_THREAD_run_once(&once, fetch) ? aes_256 : NULL;
}

void primitive_xor(uint8_t *to, const uint8_t *from, size_t len)
{
	for (size_t i = 0; i < len; i++)
		to[i] ^= from[i];
}
