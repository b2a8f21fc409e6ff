/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* KASUMI and its modes: TS 35.201, TS 35.202 and TS 55.226. */
#ifndef BEST_CRYPTO_KASUMI_H
#define BEST_CRYPTO_KASUMI_H

#include "input.h"

/* Keys have 16 octets and MACs have 4. Lengths are in octets. */
void best_gea4(const u8 *key, const struct best_input *input, u8 *text,
	       size_t len);
void best_uea1(const u8 *key, const struct best_input *input, u8 *text,
	       size_t len);
void best_uia1(const u8 *key, const struct best_input *input, const u8 *text,
	       size_t len, u8 *mac);

/* The layers under those, at which the published test data applies. */
struct best_kasumi {
	struct best_kasumi_round {
		u16 kl[2];
		u16 ko[3];
		u16 ki[3];
	} rounds[8];
};

/* The mask is XORed into each 16 bits of the key, as the modes need. */
void best_kasumi_init(struct best_kasumi *kasumi, const u8 *key, u16 mask);
u64 best_kasumi_encrypt(const struct best_kasumi *kasumi, u64 block);

/* The IV is CC, CB, CD, two zero bits, CA and CE. */
void best_kgcore(const u8 *key, u64 iv, u8 *text, size_t len);
void best_kasumi_f9(const u8 *key, const struct best_input *input, u32 fresh,
		    const u8 *text, size_t bits, u8 *mac);

#endif
