/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The two ECIES profiles of TS 33.501 C.3, which protect a SUCI. */
#ifndef BEST_KEYS_ECIES_H
#define BEST_KEYS_ECIES_H

#include <stddef.h>
#include <stdint.h>

#define ECIES_PRIVATE_LEN 32
#define ECIES_PUBLIC_MAX 33
#define ECIES_TAG_LEN 8
#define ECIES_PLAIN_MAX 255

/* These are the protection scheme identifiers of TS 33.501 C.1. */
enum ecies_profile {
	ECIES_PROFILE_A = 1,
	ECIES_PROFILE_B = 2,
};

/* A key pair, ready for use. Threads may share one. */
struct ecies_key;

/* Returns 32 for profile A, 33 for profile B, and 0 for anything else. */
size_t ecies_public_len(unsigned int profile);

int ecies_key_generate(unsigned int profile, struct ecies_key **key);
int ecies_key_load(unsigned int profile,
		   const uint8_t private_key[ECIES_PRIVATE_LEN],
		   struct ecies_key **key);
void ecies_key_free(struct ecies_key *key);

unsigned int ecies_key_profile(const struct ecies_key *key);
/* The result has ecies_public_len() octets and lasts as long as the key. */
const uint8_t *ecies_key_public(const struct ecies_key *key);
int ecies_key_private(const struct ecies_key *key,
		      uint8_t private_key[ECIES_PRIVATE_LEN]);

/*
 * Writes the ephemeral public key, the ciphertext and the tag, and returns how
 * many octets that is. An ephemeral key must never seal twice. The peer's point
 * on profile B may also be uncompressed, as some cards hold it.
 */
int ecies_seal(const struct ecies_key *ephemeral, const uint8_t *peer,
	       size_t peer_len, const uint8_t *plain, size_t len, uint8_t *out,
	       size_t size);

/*
 * Returns the length of the plain text, -EBADMSG for an invalid point or a
 * wrong tag, or -EMSGSIZE if the input is too short or too long.
 */
int ecies_open(const struct ecies_key *key, const uint8_t *in, size_t len,
	       uint8_t *plain, size_t size);

#endif
