// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>
#include <string.h>

#include "base/util.h"
#include "keys/hierarchy.h"
#include "keys/identity.h"
#include "keys/kdf.h"
#include "keys/secret.h"
#include "vectors.h"

static void read_ck_ik(const struct rsp *rsp, uint8_t key[2 * AKA_KEY_LEN])
{
	rsp_hex_exact(rsp, "CK", key, AKA_KEY_LEN);
	rsp_hex_exact(rsp, "IK", key + AKA_KEY_LEN, AKA_KEY_LEN);
}

static void check_kasme(const struct rsp *rsp)
{
	uint8_t key[AKA_ROOT_LEN], plmn[AKA_PLMN_LEN], sqn_xor_ak[AKA_SQN_LEN];

	read_ck_ik(rsp, key);
	rsp_hex_exact(rsp, "SN_ID", plmn, sizeof(plmn));
	rsp_hex_exact(rsp, "SQN_XOR_AK", sqn_xor_ak, sizeof(sqn_xor_ak));
	assert_int_equal(hierarchy_root(AKA_EPS, key, key + AKA_KEY_LEN, plmn,
					sqn_xor_ak, key),
			 0);
	assert_field(rsp, "KASME", key, sizeof(key));
}

static void check_res_star(const struct rsp *rsp)
{
	uint8_t key[AKA_ROOT_LEN], rand[AKA_RAND_LEN], res[AKA_RES_MAX];
	size_t res_len = rsp_hex(rsp, "RES", res, sizeof(res));
	char name[IDENTITY_NETWORK_NAME_SIZE], text[] = "MCC-MNC";
	uint8_t plmn[AKA_PLMN_LEN];

	read_ck_ik(rsp, key);
	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	rsp_hex_exact(rsp, "SN_NAME", (uint8_t *)name, sizeof(name) - 1);
	memcpy(text, name + strlen("5G:mnc000.mcc"), 3);
	memcpy(text + 4, name + strlen("5G:mnc"), 3);
	assert_int_equal(identity_plmn_encode(text, plmn), 0);
	assert_int_equal(hierarchy_response(AKA_5G, key, key + AKA_KEY_LEN,
					    plmn, rand, res, res_len, res),
			 16);
	assert_field(rsp, "RES_STAR", res, 16);
}

/* BEST takes only CK' and IK' from EAP-AKA'. */
static void check_eap_aka_prime(const struct rsp *rsp)
{
	uint8_t key[KDF_LEN], name[64], autn[AKA_AUTN_LEN];
	const struct kdf_param params[] = {
		{ name, rsp_hex(rsp, "NETWORK_NAME", name, sizeof(name)) },
		{ autn, AKA_SQN_LEN },
	};

	read_ck_ik(rsp, key);
	rsp_hex_exact(rsp, "AUTN", autn, sizeof(autn));
	assert_int_equal(kdf_derive(key, sizeof(key), 0x20, params, 2, key), 0);
	assert_field(rsp, "CK_PRIME", key, AKA_KEY_LEN);
	assert_field(rsp, "IK_PRIME", key + AKA_KEY_LEN, AKA_KEY_LEN);
}

static enum aka_method read_method(const struct rsp *rsp)
{
	static const char *const names[] = { [AKA_UMTS] = "umts",
					     [AKA_EPS] = "eps",
					     [AKA_5G] = "5g",
					     [AKA_EAP_PRIME] = "eap" };
	size_t i = 0;

	while (i < ARRAY_SIZE(names) &&
	       strcmp(names[i], rsp_text(rsp, "METHOD")) != 0)
		i++;
	assert_true(i < ARRAY_SIZE(names));
	return (enum aka_method)i;
}

static void check_root(const struct rsp *rsp, uint8_t autn[AKA_AUTN_LEN])
{
	uint8_t rand[AKA_RAND_LEN], plmn[AKA_PLMN_LEN], root[AKA_ROOT_LEN];
	struct aka_secret secret = { .algorithm = AKA_MILENAGE };
	enum aka_method method = read_method(rsp);
	struct aka_result result;

	rsp_hex_exact(rsp, "K", secret.k, 16);
	rsp_hex_exact(rsp, "OPC", secret.opc, 16);
	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	assert_int_equal(identity_plmn_encode(rsp_text(rsp, "PLMN"), plmn), 0);
	assert_int_equal(aka_make_autn(&secret, rand,
				       rsp_hex_number(rsp, "SQN"),
				       hierarchy_amf(method, 0), autn, &result),
			 0);
	assert_field(rsp, "AUTN", autn, AKA_AUTN_LEN);
	assert_int_equal(hierarchy_root(method, result.ck, result.ik, plmn,
					autn, root),
			 0);
	assert_field(rsp, "ROOT", root, sizeof(root));
}

static void check_eas_keys(const struct rsp *rsp,
			   const struct hierarchy_input *input)
{
	uint8_t key[KDF_LEN], enterprise[HIERARCHY_ENTERPRISE_KEY_MAX];
	const char *service = rsp_text(rsp, "SERVICE");
	struct hierarchy_keys keys;
	size_t len;

	assert_int_equal(hierarchy_intermediate(input, key), 0);
	assert_field(rsp, "K_INTERMEDIATE", key, sizeof(key));
	assert_int_equal(hierarchy_eas_psk(key, service, strlen(service), key),
			 0);
	assert_field(rsp, "K_EAS_PSK", key, sizeof(key));
	if (!rsp_has(rsp, "K_ENTERPRISE"))
		return;
	len = rsp_hex(rsp, "K_ENTERPRISE", enterprise, sizeof(enterprise));
	assert_int_equal(hierarchy_e2e(key, enterprise, len, &keys), 0);
	assert_field(rsp, "K_E2E_ENC", keys.enc, sizeof(keys.enc));
	assert_field(rsp, "K_E2E_INT", keys.integrity, sizeof(keys.integrity));
}

static void check_handshake(const struct rsp *rsp)
{
	uint8_t root[AKA_ROOT_LEN], hse_id[HIERARCHY_HSE_ID_LEN], fresh[16];
	struct hierarchy_input input = {
		.root = root,
		.root_len = rsp_hex(rsp, "ROOT", root, sizeof(root)),
		.freshness = fresh,
	};
	struct hierarchy_keys keys;

	if (rsp_hex(rsp, "HSE_ID", hse_id, sizeof(hse_id)))
		input.hse_id = hse_id;
	if (rsp_has(rsp, "AUTN")) {
		check_root(rsp, fresh);
		input.freshness_len = AKA_SQN_LEN;
	} else {
		rsp_hex_exact(rsp, "UE_NONCE", fresh, 8);
		rsp_hex_exact(rsp, "HSE_NONCE", fresh + 8, 8);
		input.freshness_len = 16;
	}
	assert_int_equal(hierarchy_e2m(&input, &keys), 0);
	assert_field(rsp, "K_ENC", keys.enc, sizeof(keys.enc));
	assert_field(rsp, "K_INT", keys.integrity, sizeof(keys.integrity));
	check_eas_keys(rsp, &input);
}

static const struct vectors kasme = {
	"kasme",
	check_kasme,
	"CK = b40ba9a3c58b2a05bbf0d987b21bf8cb\n"
	"IK = f769bcd751044604127672711c6d3441\n"
	"SN_ID = 024830\n"
	"SQN_XOR_AK = 57e673245c0d\n"
	"KASME = "
	"238e457e0f758badbca8d34bb2612c10428d426757cb5553b2b184fa64bfc549\n",
};

static const struct vectors res_star = {
	"res_star",
	check_res_star,
	"CK = 3cba902575ed80cbfa3625aff09daffc\n"
	"IK = ba902575ed80cbfa3625aff09daffc3c\n"
	"SN_NAME = "
	"35473a6d6e633030312e6d63633030312e336770706e6574776f726b2e6f7267\n"
	"RAND = fc2d98a361208bf743639c9e632d7350\n"
	"RES = fc3cba902575ed80\n"
	"RES_STAR = b0e35b23dbd7a18c848bfad91135e3fd\n",
};

static const struct vectors eap_aka_prime = {
	"eap_aka_prime",
	check_eap_aka_prime,
	"NETWORK_NAME = 574c414e\n"
	"AUTN = bb52e91c747ac3ab2a5c23d15ee351d5\n"
	"IK = 9744871ad32bf9bbd1dd5ce54e3e2e5a\n"
	"CK = 5349fbe098649f948f5d2e973a81c00f\n"
	"CK_PRIME = 0093962d0dd84aa5684b045c9edffa04\n"
	"IK_PRIME = ccfc230ca74fcc96c0a5d61164f5a76c\n",
};

/* These are worked examples of our profile, not 3GPP test data. */
static const struct vectors handshake = {
	"emsdp_handshakes",
	check_handshake,
	"METHOD = 5g\n"
	"PLMN = 001-001\n"
	"SERVICE = meters\n"
	"HSE_ID = 0000002a\n"
	"K = 465b5ce8b199b49faa5f0a2ee238a6bc\n"
	"OPC = cd63cb71954a9f4e48a5994e37a02baf\n"
	"SQN = 000000001240\n"
	"RAND = c8697971620ca7eb37c376a2eb68bdb3\n"
	"AUTN = 63b0af6f068780002f7d34801973d5c9\n"
	"ROOT = "
	"68001aec82a18091ce4b5c913cf0c119e8d2dc18dfbd1e44cf2986fe2df0de82\n"
	"K_ENC = 9a0cb76b5b7a450f453b1ab17a42e0d7\n"
	"K_INT = 07ea823255c8564dda34f19e28bdba3d\n"
	"K_INTERMEDIATE = "
	"a28be8da655ff054cbd9283533ba50eca17f0ccfe4369a188505a54d9017e9b2\n"
	"K_EAS_PSK = "
	"cb8e2eb6a181264df78c75f67ef6d83ea70d59e3c9128f8efbe15a805d3d8b42\n"
	"K_ENTERPRISE = 27cf0fe26a0a80bea1dabaf5a3caf953\n"
	"K_E2E_ENC = f6367548fa6c84184202723b14c1a2d5\n"
	"K_E2E_INT = 0caed77dca0b6cf430c95879ad46e362\n"
	"\n"
	"METHOD = eap\n"
	"PLMN = 001-01\n"
	"SERVICE = meters\n"
	"HSE_ID =\n"
	"K = 465b5ce8b199b49faa5f0a2ee238a6bc\n"
	"OPC = cd63cb71954a9f4e48a5994e37a02baf\n"
	"SQN = 000000001240\n"
	"RAND = bdc46d15e70f5e864451b1c89d4c6dc9\n"
	"AUTN = c935157296138000ddcd13234d848e35\n"
	"ROOT = "
	"4da74039f21b70b0ce2ace69918d081c793020030680d3b3281f522dd42a733b\n"
	"K_ENC = c77669d34caaafc6b98811349040fa98\n"
	"K_INT = c9130da49e0eb41fcf4ea032f99c5d34\n"
	"K_INTERMEDIATE = "
	"202d5242d26a54dfedb80e48f114d9feb51e355eeacf9f1552b7921cc3e9cdfc\n"
	"K_EAS_PSK = "
	"3a734616246223fb84245c38a99d4efd970b547e12b6ade95b39d272a10bf2c1\n",
};

static void only_umts_has_the_separation_bit_clear(void **state)
{
	const uint8_t set[AKA_AUTN_LEN] = { [6] = 0x80 };
	const uint8_t clear[AKA_AUTN_LEN] = { [5] = 0xff, 0x7f, 0xff };

	(void)state;
	assert_int_equal(hierarchy_amf(AKA_UMTS, 0xb9b9), 0x39b9);
	assert_true(hierarchy_autn_fits(AKA_UMTS, clear));
	assert_false(hierarchy_autn_fits(AKA_UMTS, set));
	for (enum aka_method m = AKA_EPS; m <= AKA_EAP_PRIME; m++) {
		assert_int_equal(hierarchy_amf(m, 0x39b9), 0xb9b9);
		assert_true(hierarchy_autn_fits(m, set));
		assert_false(hierarchy_autn_fits(m, clear));
	}
}

static void other_methods_answer_with_res_itself(void **state)
{
	const enum aka_method methods[] = { AKA_UMTS, AKA_EPS, AKA_EAP_PRIME };
	const uint8_t in[16] = { 1, 2, 3, 4, 5, 6, 7, 8 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(methods); i++) {
		uint8_t out[AKA_RES_MAX] = { 0 };

		assert_int_equal(hierarchy_response(methods[i], in, in, in, in,
						    in, 8, out),
				 8);
		assert_memory_equal(out, in, 8);
	}
}

static void bad_arguments_give_no_keys(void **state)
{
	const uint8_t in[80] = { 0 }, bad_plmn[] = { 0xaa, 0xaa, 0xaa };
	const struct hierarchy_input stale = { in, 32, NULL, in, 0 };
	const struct hierarchy_input rootless = { in, 0, NULL, in, 6 };
	const struct kdf_param huge = { in, 65536 };
	struct hierarchy_keys keys;
	uint8_t out[KDF_LEN];

	(void)state;
	assert_int_equal(kdf_derive(in, 32, 1, &huge, 1, out), -EINVAL);
	assert_int_equal(hierarchy_e2m(&stale, &keys), -EINVAL);
	assert_int_equal(hierarchy_e2m(&rootless, &keys), -EINVAL);
	assert_int_equal(hierarchy_e2e(in, in, 65, &keys), -EINVAL);
	assert_int_equal(hierarchy_root(AKA_EAP_PRIME + 1, in, in, in, in, out),
			 -EINVAL);
	assert_int_equal(hierarchy_root(AKA_5G, in, in, bad_plmn, in, out),
			 -EINVAL);
	assert_int_equal(hierarchy_response(AKA_EPS, in, in, in, in, in, 3,
					    out),
			 -EINVAL);
	assert_int_equal(hierarchy_response(AKA_EPS, in, in, in, in, in, 17,
					    out),
			 -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		VECTOR_TESTS(kasme),
		VECTOR_TESTS(res_star),
		VECTOR_TESTS(eap_aka_prime),
		VECTOR_TESTS(handshake),
		cmocka_unit_test(only_umts_has_the_separation_bit_clear),
		cmocka_unit_test(other_methods_answer_with_res_itself),
		cmocka_unit_test(bad_arguments_give_no_keys),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
