// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "eas/seen.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <stdlib.h>

struct seen_key {
	struct table_node node;
	TAILQ_ENTRY(seen_key) by_age;
	uint8_t digest[DIGEST_LEN];
};

int seen_digest(const struct eas_psk *psk, uint8_t digest[DIGEST_LEN])
{
	uint8_t whole[SHA256_DIGEST_LENGTH];

	if (!SHA256(psk->key, sizeof(psk->key), whole))
		return -1;
	memcpy(digest, whole, DIGEST_LEN);
	return 0;
}

bool seen_has(struct eas *eas, const uint8_t digest[DIGEST_LEN])
{
	struct table_node *node =
		table_first(&eas->seen,
			    hash_octets(&eas->hash_key, digest, DIGEST_LEN));

	for (; node; node = table_next(node)) {
		if (!CRYPTO_memcmp(container_of(node, struct seen_key, node)
					   ->digest,
				   digest, DIGEST_LEN))
			return true;
	}
	return false;
}

struct seen_key *seen_add(struct eas *eas, const uint8_t digest[DIGEST_LEN])
{
	struct seen_key *key = calloc(1, sizeof(*key));

	if (key) {
		memcpy(key->digest, digest, DIGEST_LEN);
		table_add(&eas->seen, &key->node,
			  hash_octets(&eas->hash_key, digest, DIGEST_LEN));
	}
	return key;
}

void seen_trim(struct eas *eas, size_t keep)
{
	struct seen_key *key = TAILQ_FIRST(&eas->retired), *next;

	for (; eas->retired_count > keep; eas->retired_count--, key = next) {
		next = TAILQ_NEXT(key, by_age);
		TAILQ_REMOVE(&eas->retired, key, by_age);
		table_remove(&eas->seen, &key->node);
		free(key);
	}
}

void seen_retire(struct eas *eas, struct seen_key *key)
{
	seen_trim(eas, SEEN_RETIRED_MAX - 1);
	TAILQ_INSERT_TAIL(&eas->retired, key, by_age);
	eas->retired_count++;
}
