/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The one place that knows which function each algorithm's number stands for. */
#ifndef BEST_CRYPTO_ALGORITHMS_H
#define BEST_CRYPTO_ALGORITHMS_H

#include <linux/best_netlink.h>

#include "aes.h"
#include "input.h"

#define BEST_MAC_MIN 4
#define BEST_LENGTH_LEN_MAX 4

/* What Session Start settles about every frame of a session. */
struct best_suite {
	u8 cipher;
	u8 integrity;
	u8 mac_len;
	u8 length_len;
};

struct best_keyset {
	u8 cipher[BEST_KEY_LEN];
	u8 integrity[BEST_KEY_LEN];
	u8 subkey[BEST_AES_BLOCK];
};

bool best_suite_valid(const struct best_suite *suite);

/* If not, the functions below take NULL for an engine. */
bool best_suite_uses_aes(const struct best_suite *suite);

/* Whether the cipher ignores BEARER, so that the planes must share counters. */
bool best_suite_shares_counters(const struct best_suite *suite);

/* Fills in whatever follows from the two keys. */
int best_keyset_prepare(struct best_aes *aes, const struct best_suite *suite,
			struct best_keyset *keyset);

int best_suite_crypt(struct best_aes *aes, const struct best_suite *suite,
		     const struct best_keyset *keyset,
		     const struct best_input *input, u8 *text, size_t len);

/* @mac needs room for BEST_MAC_MAX octets, however many the suite uses. */
int best_suite_mac(struct best_aes *aes, const struct best_suite *suite,
		   const struct best_keyset *keyset,
		   const struct best_input *input, const u8 *text, size_t len,
		   u8 *mac);

#endif
