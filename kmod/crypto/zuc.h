/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* ZUC and its modes: TS 35.221 and TS 35.222. */
#ifndef BEST_CRYPTO_ZUC_H
#define BEST_CRYPTO_ZUC_H

#include "input.h"

/* Keys have 16 octets and MACs have 4. Lengths are in octets. */
void best_eea3(const u8 *key, const struct best_input *input, u8 *text,
	       size_t len);
void best_eia3(const u8 *key, const struct best_input *input, const u8 *text,
	       size_t len, u8 *mac);

/* The layers under those, at which the published test data applies. */
void best_zuc_xor(const u8 *key, const u8 *iv, u8 *text, size_t len);
void best_zuc_mac(const u8 *key, const struct best_input *input, const u8 *text,
		  size_t bits, u8 *mac);

#endif
