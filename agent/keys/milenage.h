/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Milenage: TS 35.206. Most callers want keys/secret.h instead. */
#ifndef BEST_KEYS_MILENAGE_H
#define BEST_KEYS_MILENAGE_H

#include <openssl/types.h>
#include <stdbool.h>
#include <stdint.h>

#include "keys/aka.h"

#define MILENAGE_LEN 16
#define MILENAGE_RES_LEN 8

/* What all the functions share for one K, OPc and RAND. */
struct milenage {
	EVP_CIPHER_CTX *aes;
	uint8_t opc[MILENAGE_LEN];
	uint8_t temp[MILENAGE_LEN];
};

/* OP and OPc may overlap. */
int milenage_opc(const uint8_t k[MILENAGE_LEN], const uint8_t op[MILENAGE_LEN],
		 uint8_t opc[MILENAGE_LEN]);

/* Call milenage_end() afterwards, even if this fails. */
int milenage_begin(struct milenage *milenage, const uint8_t k[MILENAGE_LEN],
		   const uint8_t opc[MILENAGE_LEN],
		   const uint8_t rand[AKA_RAND_LEN]);
void milenage_end(struct milenage *milenage);

int milenage_f1(struct milenage *milenage, bool star,
		const uint8_t sqn[AKA_SQN_LEN], const uint8_t amf[AKA_AMF_LEN],
		uint8_t mac[AKA_MAC_LEN]);
int milenage_f2345(struct milenage *milenage, uint8_t res[MILENAGE_RES_LEN],
		   uint8_t ck[AKA_KEY_LEN], uint8_t ik[AKA_KEY_LEN],
		   uint8_t ak[AKA_SQN_LEN]);
int milenage_f5_star(struct milenage *milenage, uint8_t ak[AKA_SQN_LEN]);

#endif
