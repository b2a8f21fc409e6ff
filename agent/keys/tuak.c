// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/tuak.h"

#include <errno.h>
#include <openssl/crypto.h>

#include "keys/keccak.h"

#define ALGORITHM_NAME "TUAK1.0"

/* Where each input and output lies in the state. */
enum {
	IN_TOP = 0,
	IN_INSTANCE = 32,
	IN_NAME = 33,
	IN_RAND = 40,
	IN_AMF = 56,
	IN_SQN = 58,
	IN_K = 64,
	IN_PAD_FIRST = 96,
	IN_PAD_LAST = 135,
};

enum { OUT_FIRST = 0, OUT_CK = 32, OUT_IK = 64, OUT_AK = 96 };

enum {
	INSTANCE_LONG_K = 0x01,
	INSTANCE_LONG_IK = 0x02,
	INSTANCE_LONG_CK = 0x04,
	INSTANCE_F2345 = 0x40,
	INSTANCE_STAR = 0x80,
};

static bool length_valid(size_t len, size_t shortest)
{
	return len >= shortest && len <= 32 && !(len & (len - 1));
}

static bool valid(const struct tuak *tuak)
{
	return length_valid(tuak->k_len, 16) &&
	       length_valid(tuak->mac_len, 8) &&
	       length_valid(tuak->res_len, 4) &&
	       length_valid(tuak->ck_len, 16) &&
	       length_valid(tuak->ik_len, 16) && tuak->iterations;
}

/* INSTANCE has the length of the MAC or RES in octets, but 0 in place of 4. */
static unsigned int instance_length(size_t len)
{
	return len == 4 ? 0 : (unsigned int)len;
}

static void copy_reversed(uint8_t *to, const void *from, size_t len)
{
	for (size_t i = 0; i < len; i++)
		to[i] = ((const uint8_t *)from)[len - 1 - i];
}

/* Adds the inputs that every function has, and permutes. */
static void run(const struct tuak *tuak, const uint8_t *top,
		unsigned int instance, uint8_t *state)
{
	if (tuak->k_len == 32)
		instance |= INSTANCE_LONG_K;
	copy_reversed(state + IN_TOP, top, TUAK_TOP_LEN);
	state[IN_INSTANCE] = (uint8_t)instance;
	copy_reversed(state + IN_NAME, ALGORITHM_NAME,
		      sizeof(ALGORITHM_NAME) - 1);
	copy_reversed(state + IN_K, tuak->k, tuak->k_len);
	state[IN_PAD_FIRST] = 0x1f;
	state[IN_PAD_LAST] = 0x80;
	for (unsigned int i = 0; i < tuak->iterations; i++)
		keccak_permute(state);
}

int tuak_topc(const struct tuak *tuak, const uint8_t top[TUAK_TOP_LEN],
	      uint8_t topc[TUAK_TOP_LEN])
{
	uint8_t state[KECCAK_STATE_LEN] = { 0 };

	if (!valid(tuak))
		return -EINVAL;
	run(tuak, top, 0, state);
	copy_reversed(topc, state + OUT_FIRST, TUAK_TOP_LEN);
	OPENSSL_cleanse(state, sizeof(state));
	return 0;
}

int tuak_f1(const struct tuak *tuak, bool star,
	    const uint8_t rand[AKA_RAND_LEN], const uint8_t sqn[AKA_SQN_LEN],
	    const uint8_t amf[AKA_AMF_LEN], uint8_t *mac)
{
	unsigned int instance = instance_length(tuak->mac_len);
	uint8_t state[KECCAK_STATE_LEN] = { 0 };

	if (!valid(tuak))
		return -EINVAL;
	if (star)
		instance |= INSTANCE_STAR;
	copy_reversed(state + IN_RAND, rand, AKA_RAND_LEN);
	copy_reversed(state + IN_AMF, amf, AKA_AMF_LEN);
	copy_reversed(state + IN_SQN, sqn, AKA_SQN_LEN);
	run(tuak, tuak->topc, instance, state);
	copy_reversed(mac, state + OUT_FIRST, tuak->mac_len);
	OPENSSL_cleanse(state, sizeof(state));
	return 0;
}

int tuak_f2345(const struct tuak *tuak, const uint8_t rand[AKA_RAND_LEN],
	       uint8_t *res, uint8_t *ck, uint8_t *ik, uint8_t ak[AKA_SQN_LEN])
{
	unsigned int instance = INSTANCE_F2345 | instance_length(tuak->res_len);
	uint8_t state[KECCAK_STATE_LEN] = { 0 };

	if (!valid(tuak))
		return -EINVAL;
	if (tuak->ck_len == 32)
		instance |= INSTANCE_LONG_CK;
	if (tuak->ik_len == 32)
		instance |= INSTANCE_LONG_IK;
	copy_reversed(state + IN_RAND, rand, AKA_RAND_LEN);
	run(tuak, tuak->topc, instance, state);
	copy_reversed(res, state + OUT_FIRST, tuak->res_len);
	copy_reversed(ck, state + OUT_CK, tuak->ck_len);
	copy_reversed(ik, state + OUT_IK, tuak->ik_len);
	copy_reversed(ak, state + OUT_AK, AKA_SQN_LEN);
	OPENSSL_cleanse(state, sizeof(state));
	return 0;
}

int tuak_f5_star(const struct tuak *tuak, const uint8_t rand[AKA_RAND_LEN],
		 uint8_t ak[AKA_SQN_LEN])
{
	uint8_t state[KECCAK_STATE_LEN] = { 0 };

	if (!valid(tuak))
		return -EINVAL;
	copy_reversed(state + IN_RAND, rand, AKA_RAND_LEN);
	run(tuak, tuak->topc, INSTANCE_F2345 | INSTANCE_STAR, state);
	copy_reversed(ak, state + OUT_AK, AKA_SQN_LEN);
	OPENSSL_cleanse(state, sizeof(state));
	return 0;
}
