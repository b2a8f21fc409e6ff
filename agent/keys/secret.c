// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/secret.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <string.h>

#include "keys/milenage.h"
#include "keys/primitive.h"
#include "keys/tuak.h"

#define AUTN_AMF AKA_SQN_LEN
#define AUTN_MAC (AKA_SQN_LEN + AKA_AMF_LEN)
#define AUTS_MAC AKA_SQN_LEN

/* One challenge in progress, with all that must be wiped when it is over. */
struct run {
	const struct algorithm *algorithm;
	const uint8_t *rand;
	struct milenage milenage;
	struct tuak tuak;
	struct aka_result result;
	uint8_t sqn[AKA_SQN_LEN];
	uint8_t ak[AKA_SQN_LEN];
	uint8_t mac[AKA_MAC_LEN];
};

/* The functions f1 to f5* read and write the fields of the run. */
struct algorithm {
	int (*set_op)(struct aka_secret *secret, const uint8_t *op);
	int (*begin)(struct run *run, const struct aka_secret *secret);
	int (*f1)(struct run *run, bool star, const uint8_t *amf);
	int (*f2345)(struct run *run);
	int (*f5_star)(struct run *run);
};

/* TS 33.102 6.3.3: MAC-S is computed over an AMF of zeros. */
static const uint8_t resync_amf[AKA_AMF_LEN];

static int set_op_milenage(struct aka_secret *secret, const uint8_t *op)
{
	return milenage_opc(secret->k, op, secret->opc);
}

static int begin_milenage(struct run *run, const struct aka_secret *secret)
{
	run->result.res_len = MILENAGE_RES_LEN;
	return milenage_begin(&run->milenage, secret->k, secret->opc,
			      run->rand);
}

static int f1_milenage(struct run *run, bool star, const uint8_t *amf)
{
	return milenage_f1(&run->milenage, star, run->sqn, amf, run->mac);
}

static int f2345_milenage(struct run *run)
{
	return milenage_f2345(&run->milenage, run->result.res, run->result.ck,
			      run->result.ik, run->ak);
}

static int f5_star_milenage(struct run *run)
{
	return milenage_f5_star(&run->milenage, run->ak);
}

static struct tuak tuak_of(const struct aka_secret *secret)
{
	return (struct tuak){
		.k = secret->k,
		.topc = secret->opc,
		.k_len = secret->k_len ? secret->k_len : 16,
		.mac_len = AKA_MAC_LEN,
		.res_len = secret->res_len ? secret->res_len : 8,
		.ck_len = AKA_KEY_LEN,
		.ik_len = AKA_KEY_LEN,
		.iterations = secret->iterations ? secret->iterations : 1,
	};
}

static int set_op_tuak(struct aka_secret *secret, const uint8_t *op)
{
	const struct tuak tuak = tuak_of(secret);

	return tuak_topc(&tuak, op, secret->opc);
}

static int begin_tuak(struct run *run, const struct aka_secret *secret)
{
	run->tuak = tuak_of(secret);
	run->result.res_len = (uint8_t)run->tuak.res_len;
	return 0;
}

static int f1_tuak(struct run *run, bool star, const uint8_t *amf)
{
	return tuak_f1(&run->tuak, star, run->rand, run->sqn, amf, run->mac);
}

static int f2345_tuak(struct run *run)
{
	return tuak_f2345(&run->tuak, run->rand, run->result.res,
			  run->result.ck, run->result.ik, run->ak);
}

static int f5_star_tuak(struct run *run)
{
	return tuak_f5_star(&run->tuak, run->rand, run->ak);
}

static const struct algorithm algorithms[] = {
	[AKA_MILENAGE] = { set_op_milenage, begin_milenage, f1_milenage,
			   f2345_milenage, f5_star_milenage },
	[AKA_TUAK] = { set_op_tuak, begin_tuak, f1_tuak, f2345_tuak,
		       f5_star_tuak },
};

const char *aka_secret_problem(const struct aka_secret *secret)
{
	const struct tuak tuak = tuak_of(secret);

	if (secret->algorithm == AKA_MILENAGE)
		return tuak.k_len == MILENAGE_LEN ?
			       NULL :
			       "a Milenage key has 128 bits";
	if (secret->algorithm != AKA_TUAK)
		return "the algorithm is neither Milenage nor TUAK";
	if (tuak.k_len != 16 && tuak.k_len != 32)
		return "a TUAK key has 128 or 256 bits";
	if (tuak.res_len != 4 && tuak.res_len != 8 && tuak.res_len != 16)
		return "a TUAK RES has 32, 64 or 128 bits";
	return NULL;
}

int aka_secret_set_op(struct aka_secret *secret, const uint8_t *op)
{
	if (aka_secret_problem(secret))
		return -EINVAL;
	return algorithms[secret->algorithm].set_op(secret, op);
}

static int end(struct run *run, int err)
{
	milenage_end(&run->milenage);
	OPENSSL_cleanse(run, sizeof(*run));
	return err;
}

/* Gets AK, and without @star RES, CK and IK as well. */
static int begin(struct run *run, const struct aka_secret *secret,
		 const uint8_t *rand, bool star)
{
	int err;

	memset(run, 0, sizeof(*run));
	if (aka_secret_problem(secret))
		return -EINVAL;
	run->algorithm = &algorithms[secret->algorithm];
	run->rand = rand;
	err = run->algorithm->begin(run, secret);
	if (err)
		return err;
	return star ? run->algorithm->f5_star(run) : run->algorithm->f2345(run);
}

/* AUTN and AUTS both hold SQN xor AK, and a MAC. This needs AK in the run. */
static int make_token(struct run *run, bool star, uint64_t sqn,
		      const uint8_t *amf, uint8_t *concealed, uint8_t *mac)
{
	int err;

	if (sqn > AKA_SQN_MAX)
		return -EINVAL;
	for (size_t i = AKA_SQN_LEN; i--; sqn >>= 8)
		run->sqn[i] = (uint8_t)sqn;
	err = run->algorithm->f1(run, star, amf);
	if (err)
		return err;
	primitive_xor(run->sqn, run->ak, AKA_SQN_LEN);
	memcpy(concealed, run->sqn, AKA_SQN_LEN);
	memcpy(mac, run->mac, AKA_MAC_LEN);
	return 0;
}

static int verify_token(struct run *run, bool star, const uint8_t *concealed,
			const uint8_t *amf, const uint8_t *mac, uint64_t *sqn)
{
	int err;

	memcpy(run->sqn, concealed, AKA_SQN_LEN);
	primitive_xor(run->sqn, run->ak, AKA_SQN_LEN);
	err = run->algorithm->f1(run, star, amf);
	if (err)
		return err;
	if (CRYPTO_memcmp(run->mac, mac, AKA_MAC_LEN))
		return -EBADMSG;
	*sqn = 0;
	for (size_t i = 0; i < AKA_SQN_LEN; i++)
		*sqn = *sqn << 8 | run->sqn[i];
	return 0;
}

int aka_make_autn(const struct aka_secret *secret,
		  const uint8_t rand[AKA_RAND_LEN], uint64_t sqn, uint16_t amf,
		  uint8_t autn[AKA_AUTN_LEN], struct aka_result *result)
{
	const uint8_t amf_octets[] = { (uint8_t)(amf >> 8), (uint8_t)amf };
	struct run run;
	int err;

	err = begin(&run, secret, rand, false);
	if (!err)
		err = make_token(&run, false, sqn, amf_octets, autn,
				 autn + AUTN_MAC);
	if (!err) {
		memcpy(autn + AUTN_AMF, amf_octets, AKA_AMF_LEN);
		*result = run.result;
	}
	return end(&run, err);
}

int aka_verify_autn(const struct aka_secret *secret,
		    const uint8_t rand[AKA_RAND_LEN],
		    const uint8_t autn[AKA_AUTN_LEN], uint64_t *sqn,
		    struct aka_result *result)
{
	struct run run;
	int err;

	err = begin(&run, secret, rand, false);
	if (!err)
		err = verify_token(&run, false, autn, autn + AUTN_AMF,
				   autn + AUTN_MAC, sqn);
	if (!err)
		*result = run.result;
	return end(&run, err);
}

int aka_make_auts(const struct aka_secret *secret,
		  const uint8_t rand[AKA_RAND_LEN], uint64_t sqn_ms,
		  uint8_t auts[AKA_AUTS_LEN])
{
	struct run run;
	int err;

	err = begin(&run, secret, rand, true);
	if (!err)
		err = make_token(&run, true, sqn_ms, resync_amf, auts,
				 auts + AUTS_MAC);
	return end(&run, err);
}

int aka_verify_auts(const struct aka_secret *secret,
		    const uint8_t rand[AKA_RAND_LEN],
		    const uint8_t auts[AKA_AUTS_LEN], uint64_t *sqn_ms)
{
	struct run run;
	int err;

	err = begin(&run, secret, rand, true);
	if (!err)
		err = verify_token(&run, true, auts, resync_amf,
				   auts + AUTS_MAC, sqn_ms);
	return end(&run, err);
}
