// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The CMAC is built on CBC because the kernel's cmac(aes) enters and leaves the
 * FPU for every block, which makes it several times dearer on a full frame.
 */
#include "modes.h"

#define BEST_INPUT_LEN 8

int best_eea2(struct best_aes *aes, const u8 *key,
	      const struct best_input *input, u8 *text, size_t len)
{
	u8 iv[BEST_AES_BLOCK] = {};

	put_unaligned_be64(best_input_pack(input), iv);
	return best_aes_ctr(aes, key, iv, text, len);
}

/* RFC 4493 2.3, without a branch on the secret. */
static void best_cmac_double(u8 *to, const u8 *from)
{
	u64 high = get_unaligned_be64(from), low = get_unaligned_be64(from + 8);

	put_unaligned_be64(high << 1 | low >> 63, to);
	put_unaligned_be64(low << 1 ^ (-(high >> 63) & 0x87), to + 8);
}

int best_eia2_subkey(struct best_aes *aes, const u8 *key, u8 *subkey)
{
	static const u8 zero[BEST_AES_BLOCK];
	u8 *block = best_aes_scratch(aes);
	int err;

	memset(block, 0, BEST_AES_BLOCK);
	err = best_aes_cbc(aes, key, zero, BEST_AES_BLOCK);
	if (!err)
		best_cmac_double(subkey, block);
	return err;
}

/* Completes the last block of @bits of text, and returns the new length. */
static size_t best_cmac_finish(u8 *text, size_t bits, const u8 *subkey)
{
	size_t end = (bits + 127) / 128 * BEST_AES_BLOCK, at = bits / 8;
	u8 *last = text + end - BEST_AES_BLOCK, second[BEST_AES_BLOCK];

	if (at == end) {
		crypto_xor(last, subkey, BEST_AES_BLOCK);
		return end;
	}
	text[at] = (u8)((text[at] & 0xff00 >> bits % 8) | 0x80 >> bits % 8);
	memset(text + at + 1, 0, end - at - 1);
	best_cmac_double(second, subkey);
	crypto_xor(last, second, BEST_AES_BLOCK);
	memzero_explicit(second, sizeof(second));
	return end;
}

int best_eia2(struct best_aes *aes, const u8 *key, const u8 *subkey,
	      const struct best_input *input, const u8 *text, size_t bits,
	      u8 *cmac)
{
	size_t used = BEST_INPUT_LEN, room, len;
	u8 *scratch = best_aes_scratch(aes);
	bool last;
	int err;

	memset(cmac, 0, BEST_AES_BLOCK);
	put_unaligned_be64(best_input_pack(input), scratch);
	do {
		room = BEST_AES_SCRATCH - used;
		last = bits <= room * 8;
		if (last) {
			memcpy(scratch + used, text, (bits + 7) / 8);
			len = best_cmac_finish(scratch, used * 8 + bits,
					       subkey);
		} else {
			memcpy(scratch + used, text, room);
			len = BEST_AES_SCRATCH;
			text += room;
			bits -= room * 8;
			used = 0;
		}
		err = best_aes_cbc(aes, key, cmac, len);
		if (err)
			return err;
		memcpy(cmac, scratch + len - BEST_AES_BLOCK, BEST_AES_BLOCK);
	} while (!last);
	return 0;
}
