/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* AKA as TS 33.102 6.3 has it, on either Milenage or TUAK. */
#ifndef BEST_KEYS_SECRET_H
#define BEST_KEYS_SECRET_H

#include <stdint.h>

#include "keys/aka.h"

#define AKA_K_MAX 32
#define AKA_OP_MAX 32

/* These numbers are stored with subscribers: only ever add to them. */
enum aka_algorithm {
	AKA_MILENAGE,
	AKA_TUAK,
};

/* What a card and its home network share. Wipe it after use. */
struct aka_secret {
	enum aka_algorithm algorithm;
	uint8_t k[AKA_K_MAX];
	/* OPc has 16 octets and TOPc has 32. */
	uint8_t opc[AKA_OP_MAX];
	/* Only TUAK has a choice here. Zeros stand for 16, 8 and 1. */
	uint8_t k_len; /* 16 or 32 */
	uint8_t res_len; /* 4, 8 or 16 */
	uint8_t iterations;
};

/* What both sides compute from RAND. Wipe it after use. */
struct aka_result {
	uint8_t res[AKA_RES_MAX];
	uint8_t res_len;
	uint8_t ck[AKA_KEY_LEN];
	uint8_t ik[AKA_KEY_LEN];
};

/* Returns NULL if the secret can be used, and otherwise what is wrong. */
const char *aka_secret_problem(const struct aka_secret *secret);

/* Sets opc from OP or TOP, once every other field is set. They may overlap. */
int aka_secret_set_op(struct aka_secret *secret, const uint8_t *op);

/* The network's side. SQN is at most AKA_SQN_MAX. */
int aka_make_autn(const struct aka_secret *secret,
		  const uint8_t rand[AKA_RAND_LEN], uint64_t sqn, uint16_t amf,
		  uint8_t autn[AKA_AUTN_LEN], struct aka_result *result);

/*
 * The card's side. A wrong MAC gives -EBADMSG and no results. Whether SQN is
 * fresh is for the caller to judge.
 */
int aka_verify_autn(const struct aka_secret *secret,
		    const uint8_t rand[AKA_RAND_LEN],
		    const uint8_t autn[AKA_AUTN_LEN], uint64_t *sqn,
		    struct aka_result *result);

int aka_make_auts(const struct aka_secret *secret,
		  const uint8_t rand[AKA_RAND_LEN], uint64_t sqn_ms,
		  uint8_t auts[AKA_AUTS_LEN]);

/* A wrong MAC gives -EBADMSG. */
int aka_verify_auts(const struct aka_secret *secret,
		    const uint8_t rand[AKA_RAND_LEN],
		    const uint8_t auts[AKA_AUTS_LEN], uint64_t *sqn_ms);

#endif
