/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_CRYPTO_INPUT_H
#define BEST_CRYPTO_INPUT_H

#include "../compat/portable.h"

/* What every 3GPP cipher and integrity function takes beside key and text. */
struct best_input {
	u32 count;
	u8 bearer;
	u8 direction;
};

/* COUNT, BEARER and DIRECTION as the 64 bits that most algorithms start from. */
static inline u64 best_input_pack(const struct best_input *input)
{
	return (u64)input->count << 32 | (u64)input->bearer << 27 |
	       (u64)input->direction << 26;
}

#endif
