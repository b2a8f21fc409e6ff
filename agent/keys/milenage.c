// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/milenage.h"

#include <errno.h>
#include <openssl/evp.h>
#include <string.h>

#include "keys/primitive.h"

/* The rotations r1 to r5, in octets, and the last octets of c1 to c5. */
static const struct {
	uint8_t rotation;
	uint8_t constant;
} outputs[] = {
	[1] = { 8, 0 }, [2] = { 0, 1 },	 [3] = { 4, 2 },
	[4] = { 8, 4 }, [5] = { 12, 8 },
};

int milenage_opc(const uint8_t k[MILENAGE_LEN], const uint8_t op[MILENAGE_LEN],
		 uint8_t opc[MILENAGE_LEN])
{
	EVP_CIPHER_CTX *aes = primitive_aes_new(k);
	uint8_t block[MILENAGE_LEN];
	int err;

	if (!aes)
		return -EIO;
	memcpy(block, op, sizeof(block));
	err = primitive_aes_encrypt(aes, block);
	if (!err) {
		primitive_xor(block, op, sizeof(block));
		memcpy(opc, block, sizeof(block));
	}
	OPENSSL_cleanse(block, sizeof(block));
	EVP_CIPHER_CTX_free(aes);
	return err;
}

int milenage_begin(struct milenage *milenage, const uint8_t k[MILENAGE_LEN],
		   const uint8_t opc[MILENAGE_LEN],
		   const uint8_t rand[AKA_RAND_LEN])
{
	milenage->aes = primitive_aes_new(k);
	if (!milenage->aes)
		return -EIO;
	memcpy(milenage->opc, opc, MILENAGE_LEN);
	memcpy(milenage->temp, rand, MILENAGE_LEN);
	primitive_xor(milenage->temp, opc, MILENAGE_LEN);
	return primitive_aes_encrypt(milenage->aes, milenage->temp);
}

void milenage_end(struct milenage *milenage)
{
	EVP_CIPHER_CTX_free(milenage->aes);
	OPENSSL_cleanse(milenage, sizeof(*milenage));
}

/* Computes OUTn, and copies len octets of it from the offset. */
static int output(struct milenage *milenage, unsigned int n, const uint8_t *in,
		  size_t offset, uint8_t *out, size_t len)
{
	uint8_t block[MILENAGE_LEN];
	int err;

	for (size_t i = 0; i < MILENAGE_LEN; i++) {
		size_t from = (i + outputs[n].rotation) % MILENAGE_LEN;

		block[i] = in[from] ^ milenage->opc[from];
	}
	block[MILENAGE_LEN - 1] ^= outputs[n].constant;
	if (n == 1)
		primitive_xor(block, milenage->temp, MILENAGE_LEN);

	err = primitive_aes_encrypt(milenage->aes, block);
	if (!err) {
		primitive_xor(block, milenage->opc, MILENAGE_LEN);
		memcpy(out, block + offset, len);
	}
	OPENSSL_cleanse(block, sizeof(block));
	return err;
}

int milenage_f1(struct milenage *milenage, bool star,
		const uint8_t sqn[AKA_SQN_LEN], const uint8_t amf[AKA_AMF_LEN],
		uint8_t mac[AKA_MAC_LEN])
{
	uint8_t in[MILENAGE_LEN];

	memcpy(in, sqn, AKA_SQN_LEN);
	memcpy(in + AKA_SQN_LEN, amf, AKA_AMF_LEN);
	memcpy(in + MILENAGE_LEN / 2, in, MILENAGE_LEN / 2);
	return output(milenage, 1, in, star ? AKA_MAC_LEN : 0, mac,
		      AKA_MAC_LEN);
}

int milenage_f2345(struct milenage *milenage, uint8_t res[MILENAGE_RES_LEN],
		   uint8_t ck[AKA_KEY_LEN], uint8_t ik[AKA_KEY_LEN],
		   uint8_t ak[AKA_SQN_LEN])
{
	const uint8_t *temp = milenage->temp;
	uint8_t out2[MILENAGE_LEN];
	int err;

	err = output(milenage, 2, temp, 0, out2, sizeof(out2));
	if (err)
		return err;
	memcpy(ak, out2, AKA_SQN_LEN);
	memcpy(res, out2 + MILENAGE_LEN - MILENAGE_RES_LEN, MILENAGE_RES_LEN);
	OPENSSL_cleanse(out2, sizeof(out2));

	err = output(milenage, 3, temp, 0, ck, AKA_KEY_LEN);
	return err ? err : output(milenage, 4, temp, 0, ik, AKA_KEY_LEN);
}

int milenage_f5_star(struct milenage *milenage, uint8_t ak[AKA_SQN_LEN])
{
	return output(milenage, 5, milenage->temp, 0, ak, AKA_SQN_LEN);
}
