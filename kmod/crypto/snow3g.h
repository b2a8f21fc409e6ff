/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* SNOW 3G and its modes: TS 35.215 and TS 35.216. */
#ifndef BEST_CRYPTO_SNOW3G_H
#define BEST_CRYPTO_SNOW3G_H

#include "input.h"

/*
 * Keys have 16 octets and MACs have 4. Lengths are in octets. UEA2 is EEA1, and
 * UIA2 with BEARER in place of FRESH is EIA1.
 */
void best_eea1(const u8 *key, const struct best_input *input, u8 *text,
	       size_t len);
void best_eia1(const u8 *key, const struct best_input *input, const u8 *text,
	       size_t len, u8 *mac);

/*
 * The layers under those, at which the published test data applies. The key is
 * k3 to k0, as the modes have it, and the IV is IV0 to IV3.
 */
void best_snow3g_xor(const u8 *key, const u32 *iv, u8 *text, size_t len);
void best_snow3g_f9(const u8 *key, const struct best_input *input, u32 fresh,
		    const u8 *text, size_t bits, u8 *mac);

#endif
