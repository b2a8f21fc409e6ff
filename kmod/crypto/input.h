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

/* COUNT, BEARER and DIRECTION as the 64 bits that most modes start from. */
static inline u64 best_input_pack(const struct best_input *input)
{
	return (u64)input->count << 32 | (u64)input->bearer << 27 |
	       (u64)input->direction << 26;
}

/* XORs a word of keystream into the text, or as much of it as len allows. */
static inline void best_xor_word(u8 *text, size_t len, u32 word)
{
	if (len >= 4) {
		put_unaligned_be32(get_unaligned_be32(text) ^ word, text);
		return;
	}
	for (; len; len--, word <<= 8)
		*text++ ^= word >> 24;
}

/* Reads the last 0 to 63 bits of a message, and fills up with zeros. */
static inline u64 best_read_tail(const u8 *text, unsigned int bits)
{
	u64 tail = 0;
	unsigned int i;

	for (i = 0; i < bits; i += 8)
		tail |= (u64)*text++ << (56 - i);
	return tail & ~(~0ULL >> bits);
}

#endif
