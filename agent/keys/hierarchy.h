/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The keys of TS 33.163 5.1, from CK and IK down to those of a session. */
#ifndef BEST_KEYS_HIERARCHY_H
#define BEST_KEYS_HIERARCHY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"

#define HIERARCHY_KEY_LEN 16
#define HIERARCHY_INTERMEDIATE_LEN 32
#define HIERARCHY_EAS_PSK_LEN 32
#define HIERARCHY_HSE_ID_LEN 4
#define HIERARCHY_ENTERPRISE_KEY_MAX 64

/* K_E2Menc and K_E2Mint, or K_E2Eenc and K_E2Eint. */
struct hierarchy_keys {
	uint8_t enc[HIERARCHY_KEY_LEN];
	uint8_t integrity[HIERARCHY_KEY_LEN];
};

/* What one key agreement leaves both sides with. */
struct hierarchy_input {
	const uint8_t *root;
	size_t root_len;
	/* HIERARCHY_HSE_ID_LEN octets, or NULL if the HSE sent none. */
	const uint8_t *hse_id;
	/* SQN xor AK, with which AUTN begins, or the two nonces. */
	const uint8_t *freshness;
	size_t freshness_len;
};

/* Returns the AMF with its separation bit as the method needs it. */
uint16_t hierarchy_amf(enum aka_method method, uint16_t amf);

/* Tells whether the separation bit in AUTN is the one that the method needs. */
bool hierarchy_autn_fits(enum aka_method method,
			 const uint8_t autn[AKA_AUTN_LEN]);

/* CK || IK, K_ASME or K_HSE. UMTS AKA reads neither PLMN nor SQN xor AK. */
int hierarchy_root(enum aka_method method, const uint8_t ck[AKA_KEY_LEN],
		   const uint8_t ik[AKA_KEY_LEN],
		   const uint8_t plmn[AKA_PLMN_LEN],
		   const uint8_t sqn_xor_ak[AKA_SQN_LEN],
		   uint8_t root[AKA_ROOT_LEN]);

/* Replaces CK' || IK', as a UDM gives them for EAP-AKA', by K_HSE. */
int hierarchy_root_from_primes(uint8_t key[AKA_ROOT_LEN],
			       const uint8_t plmn[AKA_PLMN_LEN],
			       const uint8_t sqn_xor_ak[AKA_SQN_LEN]);

/*
 * What the UE answers with: RES* for 5G AKA, and otherwise RES. Returns its
 * length or a negative errno. The output may overlap RES.
 */
int hierarchy_response(enum aka_method method, const uint8_t ck[AKA_KEY_LEN],
		       const uint8_t ik[AKA_KEY_LEN],
		       const uint8_t plmn[AKA_PLMN_LEN],
		       const uint8_t rand[AKA_RAND_LEN], const uint8_t *res,
		       size_t res_len, uint8_t response[AKA_RES_MAX]);

int hierarchy_e2m(const struct hierarchy_input *input,
		  struct hierarchy_keys *keys);

int hierarchy_intermediate(const struct hierarchy_input *input,
			   uint8_t key[HIERARCHY_INTERMEDIATE_LEN]);

int hierarchy_eas_psk(const uint8_t intermediate[HIERARCHY_INTERMEDIATE_LEN],
		      const void *enterprise_id, size_t enterprise_id_len,
		      uint8_t psk[HIERARCHY_EAS_PSK_LEN]);

/* K_Enterprise has 0 to HIERARCHY_ENTERPRISE_KEY_MAX octets. */
int hierarchy_e2e(const uint8_t psk[HIERARCHY_EAS_PSK_LEN],
		  const uint8_t *enterprise_key, size_t enterprise_key_len,
		  struct hierarchy_keys *keys);

#endif
