/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* 128-EEA2 and 128-EIA2: TS 33.401 B.1.3 and B.2.3. */
#ifndef BEST_CRYPTO_MODES_H
#define BEST_CRYPTO_MODES_H

#include "aes.h"
#include "input.h"

int best_eea2(struct best_aes *aes, const u8 *key,
	      const struct best_input *input, u8 *text, size_t len);

/* Computes CMAC's first subkey, which is worth keeping beside the key. */
int best_eia2_subkey(struct best_aes *aes, const u8 *key, u8 *subkey);

/* Gives the whole block of the CMAC, of which a MAC is the start. */
int best_eia2(struct best_aes *aes, const u8 *key, const u8 *subkey,
	      const struct best_input *input, const u8 *text, size_t bits,
	      u8 *cmac);

#endif
