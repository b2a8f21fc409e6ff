/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* TUAK: TS 35.231. Most callers want keys/secret.h instead. */
#ifndef BEST_KEYS_TUAK_H
#define BEST_KEYS_TUAK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"

#define TUAK_TOP_LEN 32

/* Lengths are in octets. A short output is not a prefix of a long one. */
struct tuak {
	const uint8_t *k;
	const uint8_t *topc;
	size_t k_len; /* 16 or 32 */
	size_t mac_len; /* 8, 16 or 32 */
	size_t res_len; /* 4, 8, 16 or 32 */
	size_t ck_len; /* 16 or 32 */
	size_t ik_len; /* 16 or 32 */
	unsigned int iterations; /* at least 1 */
};

/* This does not read tuak->topc. TOP and TOPc may overlap. */
int tuak_topc(const struct tuak *tuak, const uint8_t top[TUAK_TOP_LEN],
	      uint8_t topc[TUAK_TOP_LEN]);

int tuak_f1(const struct tuak *tuak, bool star,
	    const uint8_t rand[AKA_RAND_LEN], const uint8_t sqn[AKA_SQN_LEN],
	    const uint8_t amf[AKA_AMF_LEN], uint8_t *mac);
int tuak_f2345(const struct tuak *tuak, const uint8_t rand[AKA_RAND_LEN],
	       uint8_t *res, uint8_t *ck, uint8_t *ik, uint8_t ak[AKA_SQN_LEN]);
int tuak_f5_star(const struct tuak *tuak, const uint8_t rand[AKA_RAND_LEN],
		 uint8_t ak[AKA_SQN_LEN]);

#endif
