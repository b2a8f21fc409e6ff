// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/keccak.h"

#include <endian.h>
#include <openssl/crypto.h>
#include <string.h>

#define LANES 25
#define ROUNDS 24

static const uint64_t round_constants[ROUNDS] = {
	0x0000000000000001, 0x0000000000008082, 0x800000000000808a,
	0x8000000080008000, 0x000000000000808b, 0x0000000080000001,
	0x8000000080008081, 0x8000000000008009, 0x000000000000008a,
	0x0000000000000088, 0x0000000080008009, 0x000000008000000a,
	0x000000008000808b, 0x800000000000008b, 0x8000000000008089,
	0x8000000000008003, 0x8000000000008002, 0x8000000000000080,
	0x000000000000800a, 0x800000008000000a, 0x8000000080008081,
	0x8000000000008080, 0x0000000080000001, 0x8000000080008008,
};

static const uint8_t rotations[LANES] = {
	0,  1,	62, 28, 27, 36, 44, 6,	55, 20, 3,  10, 43,
	25, 39, 41, 45, 15, 21, 8,  18, 2,  61, 56, 14,
};

/* Lane (x, y) is at index x + 5y. */
struct keccak {
	uint64_t lanes[LANES];
	uint64_t moved[LANES];
	uint64_t parity[5];
};

static uint64_t rotate(uint64_t lane, unsigned int shift)
{
	return lane << shift | lane >> (-shift & 63);
}

static void theta_rho_pi(struct keccak *keccak)
{
	const uint64_t *a = keccak->lanes;
	uint64_t *c = keccak->parity;

	for (size_t x = 0; x < 5; x++)
		c[x] = a[x] ^ a[x + 5] ^ a[x + 10] ^ a[x + 15] ^ a[x + 20];
#pragma GCC unroll 5
	for (size_t x = 0; x < 5; x++) {
		uint64_t d = c[(x + 4) % 5] ^ rotate(c[(x + 1) % 5], 1);

#pragma GCC unroll 5
		for (size_t y = 0; y < 5; y++)
			keccak->moved[y + 5 * ((2 * x + 3 * y) % 5)] =
				rotate(a[x + 5 * y] ^ d, rotations[x + 5 * y]);
	}
}

static void chi(struct keccak *keccak)
{
	for (size_t row = 0; row < LANES; row += 5) {
		const uint64_t *b = keccak->moved + row;

#pragma GCC unroll 5
		for (size_t x = 0; x < 5; x++)
			keccak->lanes[row + x] = b[x] ^ (~b[(x + 1) % 5] &
							 b[(x + 2) % 5]);
	}
}

void keccak_permute(uint8_t state[KECCAK_STATE_LEN])
{
	struct keccak keccak;

	memcpy(keccak.lanes, state, KECCAK_STATE_LEN);
	for (size_t i = 0; i < LANES; i++)
		keccak.lanes[i] = le64toh(keccak.lanes[i]);
	for (size_t round = 0; round < ROUNDS; round++) {
		theta_rho_pi(&keccak);
		chi(&keccak);
		keccak.lanes[0] ^= round_constants[round];
	}
	for (size_t i = 0; i < LANES; i++)
		keccak.lanes[i] = htole64(keccak.lanes[i]);
	memcpy(state, keccak.lanes, KECCAK_STATE_LEN);
	OPENSSL_cleanse(&keccak, sizeof(keccak));
}
