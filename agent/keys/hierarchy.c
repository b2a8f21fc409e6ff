// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/hierarchy.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <string.h>

#include "keys/identity.h"
#include "keys/kdf.h"

#define RES_MIN 4

enum {
	FC_K_ASME = 0x10, /* TS 33.401 A.2 */
	FC_CK_IK_PRIME = 0x20, /* TS 33.402 A.2 */
	FC_E2M = 0x60, /* TS 33.163 5.1.1 */
	FC_EAS_PSK = 0x61, /* TS 33.163 5.1.2 */
	FC_E2E = 0x62, /* TS 33.163 5.1.3 */
	FC_K_HSE_5G = 0x63, /* TS 33.163 5.1.0a */
	FC_K_HSE_EAP = 0x64, /* TS 33.163 5.1.0a */
	FC_RES_STAR = 0x6b, /* TS 33.501 A.4 */
};

enum { TYPE_ENC = 1, TYPE_INTEGRITY, TYPE_INTERMEDIATE };

uint16_t hierarchy_amf(enum aka_method method, uint16_t amf)
{
	if (method == AKA_UMTS)
		return amf & (AKA_AMF_SEPARATION - 1);
	return amf | AKA_AMF_SEPARATION;
}

bool hierarchy_autn_fits(enum aka_method method,
			 const uint8_t autn[AKA_AUTN_LEN])
{
	uint16_t amf = (uint16_t)(autn[AKA_SQN_LEN] << 8);

	return hierarchy_amf(method, amf) == amf;
}

static void join(const uint8_t *ck, const uint8_t *ik, uint8_t key[KDF_LEN])
{
	memcpy(key, ck, AKA_KEY_LEN);
	memcpy(key + AKA_KEY_LEN, ik, AKA_KEY_LEN);
}

/* Replaces the key by one that is bound to a network and a challenge. */
static int bind_key(uint8_t key[KDF_LEN], uint8_t fc, const void *network,
		    size_t network_len, const uint8_t *sqn_xor_ak)
{
	const struct kdf_param params[] = {
		{ network, network_len },
		{ sqn_xor_ak, AKA_SQN_LEN },
	};

	return kdf_derive(key, KDF_LEN, fc, params, 2, key);
}

static int bind_to_name(uint8_t key[KDF_LEN], uint8_t fc, const uint8_t *plmn,
			const uint8_t *sqn_xor_ak)
{
	char name[IDENTITY_NETWORK_NAME_SIZE];
	int err = identity_network_name(plmn, name);

	return err ? err : bind_key(key, fc, name, strlen(name), sqn_xor_ak);
}

int hierarchy_root_from_primes(uint8_t key[AKA_ROOT_LEN],
			       const uint8_t plmn[AKA_PLMN_LEN],
			       const uint8_t sqn_xor_ak[AKA_SQN_LEN])
{
	return bind_to_name(key, FC_K_HSE_EAP, plmn, sqn_xor_ak);
}

int hierarchy_root(enum aka_method method, const uint8_t ck[AKA_KEY_LEN],
		   const uint8_t ik[AKA_KEY_LEN],
		   const uint8_t plmn[AKA_PLMN_LEN],
		   const uint8_t sqn_xor_ak[AKA_SQN_LEN],
		   uint8_t root[AKA_ROOT_LEN])
{
	uint8_t key[KDF_LEN];
	int err = -EINVAL;

	join(ck, ik, key);
	switch (method) {
	case AKA_UMTS:
		err = 0;
		break;
	case AKA_EPS:
		err = bind_key(key, FC_K_ASME, plmn, AKA_PLMN_LEN, sqn_xor_ak);
		break;
	case AKA_5G:
		err = bind_to_name(key, FC_K_HSE_5G, plmn, sqn_xor_ak);
		break;
	case AKA_EAP_PRIME:
		err = bind_to_name(key, FC_CK_IK_PRIME, plmn, sqn_xor_ak);
		if (!err)
			err = hierarchy_root_from_primes(key, plmn, sqn_xor_ak);
		break;
	}
	if (!err)
		memcpy(root, key, AKA_ROOT_LEN);
	OPENSSL_cleanse(key, sizeof(key));
	return err;
}

/* A 128-bit result is the second half of what the KDF gives. */
static int derive_short(const uint8_t *key, size_t key_len, uint8_t fc,
			const struct kdf_param *params, size_t count,
			uint8_t out[KDF_LEN / 2])
{
	uint8_t full[KDF_LEN];
	int err = kdf_derive(key, key_len, fc, params, count, full);

	if (!err)
		memcpy(out, full + KDF_LEN / 2, KDF_LEN / 2);
	OPENSSL_cleanse(full, sizeof(full));
	return err;
}

int hierarchy_response(enum aka_method method, const uint8_t ck[AKA_KEY_LEN],
		       const uint8_t ik[AKA_KEY_LEN],
		       const uint8_t plmn[AKA_PLMN_LEN],
		       const uint8_t rand[AKA_RAND_LEN], const uint8_t *res,
		       size_t res_len, uint8_t response[AKA_RES_MAX])
{
	char name[IDENTITY_NETWORK_NAME_SIZE];
	const struct kdf_param params[] = {
		{ name, sizeof(name) - 1 },
		{ rand, AKA_RAND_LEN },
		{ res, res_len },
	};
	uint8_t key[KDF_LEN];
	int err;

	if (res_len < RES_MIN || res_len > AKA_RES_MAX)
		return -EINVAL;
	if (method != AKA_5G) {
		memmove(response, res, res_len);
		return (int)res_len;
	}

	err = identity_network_name(plmn, name);
	if (err)
		return err;
	join(ck, ik, key);
	err = derive_short(key, sizeof(key), FC_RES_STAR, params, 3, response);
	OPENSSL_cleanse(key, sizeof(key));
	return err ? err : KDF_LEN / 2;
}

static int derive_from_root(const struct hierarchy_input *input, uint8_t type,
			    uint8_t *key)
{
	const struct kdf_param params[] = {
		{ input->hse_id, input->hse_id ? HIERARCHY_HSE_ID_LEN : 0 },
		{ input->freshness, input->freshness_len },
		{ &type, 1 },
	};

	/* Without freshness, two sessions would have the same keys. */
	if (!input->freshness_len)
		return -EINVAL;
	if (type == TYPE_INTERMEDIATE)
		return kdf_derive(input->root, input->root_len, FC_E2M, params,
				  3, key);
	return derive_short(input->root, input->root_len, FC_E2M, params, 3,
			    key);
}

int hierarchy_e2m(const struct hierarchy_input *input,
		  struct hierarchy_keys *keys)
{
	int err = derive_from_root(input, TYPE_ENC, keys->enc);

	if (!err)
		err = derive_from_root(input, TYPE_INTEGRITY, keys->integrity);
	if (err)
		OPENSSL_cleanse(keys, sizeof(*keys));
	return err;
}

int hierarchy_intermediate(const struct hierarchy_input *input,
			   uint8_t key[HIERARCHY_INTERMEDIATE_LEN])
{
	return derive_from_root(input, TYPE_INTERMEDIATE, key);
}

int hierarchy_eas_psk(const uint8_t intermediate[HIERARCHY_INTERMEDIATE_LEN],
		      const void *enterprise_id, size_t enterprise_id_len,
		      uint8_t psk[HIERARCHY_EAS_PSK_LEN])
{
	const struct kdf_param param = { enterprise_id, enterprise_id_len };

	return kdf_derive(intermediate, HIERARCHY_INTERMEDIATE_LEN, FC_EAS_PSK,
			  &param, 1, psk);
}

static int derive_e2e(const uint8_t *key, size_t len, uint8_t type,
		      uint8_t *out)
{
	const struct kdf_param param = { &type, 1 };

	return derive_short(key, len, FC_E2E, &param, 1, out);
}

int hierarchy_e2e(const uint8_t psk[HIERARCHY_EAS_PSK_LEN],
		  const uint8_t *enterprise_key, size_t enterprise_key_len,
		  struct hierarchy_keys *keys)
{
	uint8_t key[HIERARCHY_EAS_PSK_LEN + HIERARCHY_ENTERPRISE_KEY_MAX];
	size_t len = HIERARCHY_EAS_PSK_LEN + enterprise_key_len;
	int err;

	if (enterprise_key_len > HIERARCHY_ENTERPRISE_KEY_MAX)
		return -EINVAL;
	memcpy(key, psk, HIERARCHY_EAS_PSK_LEN);
	if (enterprise_key_len)
		memcpy(key + HIERARCHY_EAS_PSK_LEN, enterprise_key,
		       enterprise_key_len);

	err = derive_e2e(key, len, TYPE_ENC, keys->enc);
	if (!err)
		err = derive_e2e(key, len, TYPE_INTEGRITY, keys->integrity);
	if (err)
		OPENSSL_cleanse(keys, sizeof(*keys));
	OPENSSL_cleanse(key, sizeof(key));
	return err;
}
