// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/ecies.h"

#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/param_build.h>
#include <openssl/rand.h>
#include <stdbool.h>
#include <string.h>

#include "keys/primitive.h"

#define SHARED_LEN 32
#define UNCOMPRESSED_LEN 65
#define COUNTER_LEN 4
#define GENERATE_TRIES 4

struct ecies_key {
	unsigned int profile;
	EVP_PKEY *pkey;
	EVP_KDF *kdf;
	uint8_t private_key[ECIES_PRIVATE_LEN];
	uint8_t public_key[ECIES_PUBLIC_MAX];
};

/* What the X9.63 KDF gives for one message, in this order. */
struct message_keys {
	uint8_t enc[16];
	uint8_t counter[PRIMITIVE_BLOCK_LEN];
	uint8_t mac[32];
};

size_t ecies_public_len(unsigned int profile)
{
	if (profile == ECIES_PROFILE_A)
		return 32;
	return profile == ECIES_PROFILE_B ? 33 : 0;
}

static int load_x25519(struct ecies_key *key)
{
	size_t len = sizeof(key->public_key);

	key->pkey = EVP_PKEY_new_raw_private_key_ex(NULL, "X25519", NULL,
						    key->private_key,
						    ECIES_PRIVATE_LEN);
	if (!key->pkey ||
	    !EVP_PKEY_get_raw_public_key(key->pkey, key->public_key, &len))
		return -EIO;
	return 0;
}

/* OpenSSL 3.0 does not compute the point when it imports a scalar. */
static int p256_public(const BIGNUM *scalar, uint8_t *public_key)
{
	EC_GROUP *group = EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1);
	EC_POINT *point = group ? EC_POINT_new(group) : NULL;
	int err = -EIO;

	if (!point)
		goto out;
	if (BN_is_zero(scalar) ||
	    BN_cmp(scalar, EC_GROUP_get0_order(group)) >= 0)
		err = -EINVAL;
	else if (EC_POINT_mul(group, point, scalar, NULL, NULL, NULL) &&
		 EC_POINT_point2oct(group, point, POINT_CONVERSION_COMPRESSED,
				    public_key, ECIES_PUBLIC_MAX, NULL))
		err = 0;
out:
	EC_POINT_free(point);
	EC_GROUP_free(group);
	return err;
}

static int p256_import(const BIGNUM *scalar, struct ecies_key *key)
{
	EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_name(NULL, "EC", NULL);
	OSSL_PARAM_BLD *build = OSSL_PARAM_BLD_new();
	OSSL_PARAM *params = NULL;
	bool ok;

	if (build &&
	    OSSL_PARAM_BLD_push_utf8_string(build, OSSL_PKEY_PARAM_GROUP_NAME,
					    SN_X9_62_prime256v1, 0) &&
	    OSSL_PARAM_BLD_push_BN(build, OSSL_PKEY_PARAM_PRIV_KEY, scalar) &&
	    OSSL_PARAM_BLD_push_octet_string(build, OSSL_PKEY_PARAM_PUB_KEY,
					     key->public_key, ECIES_PUBLIC_MAX))
		params = OSSL_PARAM_BLD_to_param(build);
	ok = ctx && params && EVP_PKEY_fromdata_init(ctx) > 0 &&
	     EVP_PKEY_fromdata(ctx, &key->pkey, EVP_PKEY_KEYPAIR, params) > 0;
	OSSL_PARAM_free(params);
	OSSL_PARAM_BLD_free(build);
	EVP_PKEY_CTX_free(ctx);
	return ok ? 0 : -EIO;
}

static int load_p256(struct ecies_key *key)
{
	/* OpenSSL wipes its copies of a number that is marked as secure. */
	BIGNUM *scalar = BN_secure_new();
	int err = -EIO;

	if (scalar && BN_bin2bn(key->private_key, ECIES_PRIVATE_LEN, scalar)) {
		BN_set_flags(scalar, BN_FLG_CONSTTIME);
		err = p256_public(scalar, key->public_key);
	}
	if (!err)
		err = p256_import(scalar, key);
	BN_clear_free(scalar);
	return err;
}

int ecies_key_load(unsigned int profile,
		   const uint8_t private_key[ECIES_PRIVATE_LEN],
		   struct ecies_key **key)
{
	struct ecies_key *loaded;
	int err;

	if (!ecies_public_len(profile))
		return -EINVAL;
	loaded = OPENSSL_zalloc(sizeof(*loaded));
	if (!loaded)
		return -EIO;
	loaded->profile = profile;
	memcpy(loaded->private_key, private_key, ECIES_PRIVATE_LEN);
	loaded->kdf = EVP_KDF_fetch(NULL, OSSL_KDF_NAME_X963KDF, NULL);
	if (!loaded->kdf)
		err = -EIO;
	else if (profile == ECIES_PROFILE_A)
		err = load_x25519(loaded);
	else
		err = load_p256(loaded);

	if (err)
		ecies_key_free(loaded);
	else
		*key = loaded;
	return err;
}

int ecies_key_generate(unsigned int profile, struct ecies_key **key)
{
	uint8_t candidate[ECIES_PRIVATE_LEN];
	int err = -EINVAL;

	/* One candidate in 2^32 is beyond the order of P-256. */
	for (int i = 0; i < GENERATE_TRIES && err == -EINVAL; i++) {
		if (RAND_priv_bytes(candidate, sizeof(candidate)) == 1)
			err = ecies_key_load(profile, candidate, key);
		else
			err = -EIO;
	}
	OPENSSL_cleanse(candidate, sizeof(candidate));
	return err;
}

void ecies_key_free(struct ecies_key *key)
{
	if (!key)
		return;
	EVP_PKEY_free(key->pkey);
	EVP_KDF_free(key->kdf);
	OPENSSL_clear_free(key, sizeof(*key));
}

unsigned int ecies_key_profile(const struct ecies_key *key)
{
	return key->profile;
}

const uint8_t *ecies_key_public(const struct ecies_key *key)
{
	return key->public_key;
}

int ecies_key_private(const struct ecies_key *key,
		      uint8_t private_key[ECIES_PRIVATE_LEN])
{
	memcpy(private_key, key->private_key, ECIES_PRIVATE_LEN);
	return 0;
}

/*
 * Decoding refuses a point that is not on P-256, whose cofactor is 1, and
 * X25519 refuses a result of zero. OpenSSL's own check of the peer would add
 * nothing but another multiplication. The callers' lengths rule out infinity.
 */
static int agree(const struct ecies_key *key, const uint8_t *point,
		 size_t point_len, uint8_t shared[SHARED_LEN])
{
	EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_pkey(NULL, key->pkey, NULL);
	EVP_PKEY *peer = EVP_PKEY_new();
	size_t len = SHARED_LEN;
	int err = -EIO;

	if (ctx && peer && EVP_PKEY_derive_init(ctx) > 0 &&
	    EVP_PKEY_copy_parameters(peer, key->pkey) > 0) {
		bool ok;

		/* A stranger's bad point must not show up as a TLS error. */
		ERR_set_mark();
		ok = EVP_PKEY_set1_encoded_public_key(peer, point, point_len) >
			     0 &&
		     EVP_PKEY_derive_set_peer_ex(ctx, peer, 0) > 0 &&
		     EVP_PKEY_derive(ctx, shared, &len) > 0;
		ERR_pop_to_mark();
		err = ok ? 0 : -EBADMSG;
	}
	EVP_PKEY_free(peer);
	EVP_PKEY_CTX_free(ctx);
	return err;
}

static int derive(const struct ecies_key *key, const uint8_t *peer,
		  size_t peer_len, const uint8_t *ephemeral,
		  struct message_keys *keys)
{
	uint8_t shared[SHARED_LEN];
	char digest[] = "SHA256";
	const OSSL_PARAM params[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, digest,
						 0),
		OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_KEY, shared,
						  sizeof(shared)),
		OSSL_PARAM_construct_octet_string(
			OSSL_KDF_PARAM_INFO, (void *)ephemeral,
			ecies_public_len(key->profile)),
		OSSL_PARAM_construct_end(),
	};
	int err = agree(key, peer, peer_len, shared);

	if (!err) {
		EVP_KDF_CTX *kdf = EVP_KDF_CTX_new(key->kdf);

		if (!kdf || EVP_KDF_derive(kdf, (uint8_t *)keys, sizeof(*keys),
					   params) <= 0)
			err = -EIO;
		EVP_KDF_CTX_free(kdf);
	}
	OPENSSL_cleanse(shared, sizeof(shared));
	return err;
}

/* Only the last 32 bits count here, whereas OpenSSL's CTR mode would carry. */
static void increment(uint8_t counter[PRIMITIVE_BLOCK_LEN])
{
	for (size_t i = 1; i <= COUNTER_LEN; i++)
		if (++counter[PRIMITIVE_BLOCK_LEN - i])
			break;
}

static int apply_keystream(struct message_keys *keys, const uint8_t *in,
			   size_t len, uint8_t *out)
{
	EVP_CIPHER_CTX *aes = primitive_aes_new(keys->enc);
	uint8_t block[PRIMITIVE_BLOCK_LEN];
	int err = aes ? 0 : -EIO;

	for (size_t done = 0; !err && done < len;) {
		memcpy(block, keys->counter, sizeof(block));
		increment(keys->counter);
		err = primitive_aes_encrypt(aes, block);
		for (size_t i = 0; !err && i < sizeof(block) && done < len;
		     i++, done++)
			out[done] = in[done] ^ block[i];
	}
	OPENSSL_cleanse(block, sizeof(block));
	EVP_CIPHER_CTX_free(aes);
	return err;
}

static int make_tag(const struct message_keys *keys, const uint8_t *text,
		    size_t len, uint8_t tag[ECIES_TAG_LEN])
{
	EVP_MAC_CTX *hmac = primitive_hmac_new(keys->mac, sizeof(keys->mac));
	uint8_t full[EVP_MAX_MD_SIZE];
	size_t full_len;
	bool ok;

	ok = hmac && EVP_MAC_update(hmac, text, len) &&
	     EVP_MAC_final(hmac, full, &full_len, sizeof(full));
	if (ok)
		memcpy(tag, full, ECIES_TAG_LEN);
	OPENSSL_cleanse(full, sizeof(full));
	EVP_MAC_CTX_free(hmac);
	return ok ? 0 : -EIO;
}

int ecies_seal(const struct ecies_key *ephemeral, const uint8_t *peer,
	       size_t peer_len, const uint8_t *plain, size_t len, uint8_t *out,
	       size_t size)
{
	size_t public_len = ecies_public_len(ephemeral->profile);
	size_t total = public_len + len + ECIES_TAG_LEN;
	struct message_keys keys;
	uint8_t *text;
	int err;

	if (peer_len != public_len && (ephemeral->profile != ECIES_PROFILE_B ||
				       peer_len != UNCOMPRESSED_LEN))
		return -EINVAL;
	if (!len || len > ECIES_PLAIN_MAX || total > size)
		return -EMSGSIZE;

	memcpy(out, ephemeral->public_key, public_len);
	text = out + public_len;
	err = derive(ephemeral, peer, peer_len, ephemeral->public_key, &keys);
	if (!err)
		err = apply_keystream(&keys, plain, len, text);
	if (!err)
		err = make_tag(&keys, text, len, text + len);
	OPENSSL_cleanse(&keys, sizeof(keys));
	if (err == -EBADMSG)
		return -EINVAL;
	return err ? err : (int)total;
}

int ecies_open(const struct ecies_key *key, const uint8_t *in, size_t len,
	       uint8_t *plain, size_t size)
{
	size_t public_len = ecies_public_len(key->profile);
	uint8_t tag[ECIES_TAG_LEN];
	struct message_keys keys;
	const uint8_t *text;
	int err;

	if (len <= public_len + ECIES_TAG_LEN)
		return -EMSGSIZE;
	text = in + public_len;
	len -= public_len + ECIES_TAG_LEN;
	if (len > ECIES_PLAIN_MAX || len > size)
		return -EMSGSIZE;

	err = derive(key, in, public_len, in, &keys);
	if (!err)
		err = make_tag(&keys, text, len, tag);
	if (!err && CRYPTO_memcmp(tag, text + len, sizeof(tag)))
		err = -EBADMSG;
	if (!err)
		err = apply_keystream(&keys, text, len, plain);
	OPENSSL_cleanse(tag, sizeof(tag));
	OPENSSL_cleanse(&keys, sizeof(keys));
	return err ? err : (int)len;
}
