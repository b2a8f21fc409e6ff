/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Keccak-f[1600] of FIPS 202. TUAK needs it bare, which no library offers. */
#ifndef BEST_KEYS_KECCAK_H
#define BEST_KEYS_KECCAK_H

#include <stdint.h>

#define KECCAK_STATE_LEN 200

void keccak_permute(uint8_t state[KECCAK_STATE_LEN]);

#endif
