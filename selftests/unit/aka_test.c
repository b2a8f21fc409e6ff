// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>
#include <string.h>

#include "base/util.h"
#include "keys/keccak.h"
#include "keys/milenage.h"
#include "keys/secret.h"
#include "keys/tuak.h"
#include "vectors.h"

static const uint8_t any_rand[AKA_RAND_LEN] = { 1, 2, 3 };
static const struct aka_secret secrets[] = {
	{ .algorithm = AKA_MILENAGE, .k = { 4 }, .opc = { 5 } },
	{ .algorithm = AKA_TUAK, .k = { 4 }, .opc = { 5 } },
	{ AKA_TUAK, { 4 }, { 5 }, .k_len = 32, .res_len = 16, .iterations = 3 },
};

static void check_result(const struct rsp *rsp, const struct aka_result *result)
{
	assert_field(rsp, "F2", result->res, result->res_len);
	assert_field(rsp, "F3", result->ck, AKA_KEY_LEN);
	assert_field(rsp, "F4", result->ik, AKA_KEY_LEN);
}

/* Runs a record of f1 to f5* through the interface that the daemons use. */
static void check_tokens(const struct rsp *rsp, const struct aka_secret *secret)
{
	uint8_t rand[AKA_RAND_LEN], autn[AKA_AUTN_LEN], auts[AKA_AUTS_LEN];
	uint64_t sqn = rsp_hex_number(rsp, "SQN"), recovered;
	struct aka_result network, card;

	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	assert_int_equal(aka_make_autn(secret, rand, sqn,
				       rsp_hex_number(rsp, "AMF"), autn,
				       &network),
			 0);
	check_result(rsp, &network);
	assert_int_equal(aka_verify_autn(secret, rand, autn, &recovered, &card),
			 0);
	assert_int_equal(recovered, sqn);
	check_result(rsp, &card);

	assert_int_equal(aka_make_auts(secret, rand, sqn, auts), 0);
	for (size_t i = AKA_SQN_LEN; i--; sqn >>= 8) {
		autn[i] ^= (uint8_t)sqn;
		auts[i] ^= (uint8_t)sqn;
	}
	assert_field(rsp, "F5", autn, AKA_SQN_LEN);
	assert_field(rsp, "AMF", autn + AKA_SQN_LEN, AKA_AMF_LEN);
	assert_field(rsp, "F1", autn + 8, AKA_MAC_LEN);
	assert_field(rsp, "F5STAR", auts, AKA_SQN_LEN);
}

static void check_milenage(const struct rsp *rsp)
{
	uint8_t rand[AKA_RAND_LEN], sqn[AKA_SQN_LEN], amf[AKA_AMF_LEN];
	struct aka_secret secret = { .algorithm = AKA_MILENAGE };
	uint8_t mac[AKA_MAC_LEN];
	struct milenage run;

	rsp_hex_exact(rsp, "K", secret.k, MILENAGE_LEN);
	rsp_hex_exact(rsp, "OP", secret.opc, MILENAGE_LEN);
	assert_int_equal(aka_secret_set_op(&secret, secret.opc), 0);
	assert_field(rsp, "OPC", secret.opc, MILENAGE_LEN);
	check_tokens(rsp, &secret);

	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	rsp_hex_exact(rsp, "SQN", sqn, sizeof(sqn));
	rsp_hex_exact(rsp, "AMF", amf, sizeof(amf));
	assert_int_equal(milenage_begin(&run, secret.k, secret.opc, rand), 0);
	assert_int_equal(milenage_f1(&run, true, sqn, amf, mac), 0);
	milenage_end(&run);
	assert_field(rsp, "F1STAR", mac, sizeof(mac));
}

static void check_tuak_functions(const struct rsp *rsp, const struct tuak *t)
{
	uint8_t rand[AKA_RAND_LEN], sqn[AKA_SQN_LEN], amf[AKA_AMF_LEN];
	uint8_t mac[32], res[32], ck[32], ik[32], ak[AKA_SQN_LEN];

	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	rsp_hex_exact(rsp, "SQN", sqn, sizeof(sqn));
	rsp_hex_exact(rsp, "AMF", amf, sizeof(amf));
	assert_int_equal(tuak_f1(t, false, rand, sqn, amf, mac), 0);
	assert_field(rsp, "F1", mac, t->mac_len);
	assert_int_equal(tuak_f1(t, true, rand, sqn, amf, mac), 0);
	assert_field(rsp, "F1STAR", mac, t->mac_len);
	assert_int_equal(tuak_f2345(t, rand, res, ck, ik, ak), 0);
	assert_field(rsp, "F2", res, t->res_len);
	assert_field(rsp, "F3", ck, t->ck_len);
	assert_field(rsp, "F4", ik, t->ik_len);
	assert_field(rsp, "F5", ak, sizeof(ak));
	assert_int_equal(tuak_f5_star(t, rand, ak), 0);
	assert_field(rsp, "F5STAR", ak, sizeof(ak));
}

static void check_tuak(const struct rsp *rsp)
{
	struct aka_secret secret = {
		.algorithm = AKA_TUAK,
		.k_len = rsp_decimal(rsp, "K_BITS") / 8,
		.iterations = rsp_decimal(rsp, "ITERATIONS"),
	};
	const struct tuak t = {
		.k = secret.k,
		.topc = secret.opc,
		.k_len = secret.k_len,
		.mac_len = rsp_decimal(rsp, "MAC_BITS") / 8,
		.res_len = rsp_decimal(rsp, "RES_BITS") / 8,
		.ck_len = rsp_decimal(rsp, "CK_BITS") / 8,
		.ik_len = rsp_decimal(rsp, "IK_BITS") / 8,
		.iterations = secret.iterations,
	};

	rsp_hex_exact(rsp, "K", secret.k, secret.k_len);
	rsp_hex_exact(rsp, "TOP", secret.opc, TUAK_TOP_LEN);
	assert_int_equal(aka_secret_set_op(&secret, secret.opc), 0);
	assert_field(rsp, "TOPC", secret.opc, TUAK_TOP_LEN);
	check_tuak_functions(rsp, &t);

	secret.res_len = t.res_len;
	if (t.mac_len == AKA_MAC_LEN && t.res_len <= AKA_RES_MAX &&
	    t.ck_len == AKA_KEY_LEN && t.ik_len == AKA_KEY_LEN)
		check_tokens(rsp, &secret);
}

static void check_keccak(const struct rsp *rsp)
{
	uint8_t state[KECCAK_STATE_LEN];

	rsp_hex_exact(rsp, "IN", state, sizeof(state));
	keccak_permute(state);
	assert_field(rsp, "OUT", state, sizeof(state));
}

static void check_auts(const struct rsp *rsp)
{
	struct aka_secret secret = { .algorithm = AKA_MILENAGE };
	uint64_t sqn = rsp_hex_number(rsp, "SQN_MS"), recovered;
	uint8_t rand[AKA_RAND_LEN], token[AKA_AUTS_LEN];

	rsp_hex_exact(rsp, "K", secret.k, MILENAGE_LEN);
	rsp_hex_exact(rsp, "OPC", secret.opc, MILENAGE_LEN);
	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	assert_int_equal(aka_make_auts(&secret, rand, sqn, token), 0);
	assert_field(rsp, "AUTS", token, sizeof(token));
	assert_int_equal(aka_verify_auts(&secret, rand, token, &recovered), 0);
	assert_int_equal(recovered, sqn);
}

/* The built-in answers are among the published test data. */
static const struct vectors milenage = {
	"milenage",
	check_milenage,
	"K = 465b5ce8b199b49faa5f0a2ee238a6bc\n"
	"RAND = 23553cbe9637a89d218ae64dae47bf35\n"
	"SQN = ff9bb4d0b607\n"
	"AMF = b9b9\n"
	"OP = cdc202d5123e20f62b6d676ac72cb318\n"
	"OPC = cd63cb71954a9f4e48a5994e37a02baf\n"
	"F1 = 4a9ffac354dfafb3\n"
	"F1STAR = 01cfaf9ec4e871e9\n"
	"F2 = a54211d5e3ba50bf\n"
	"F3 = b40ba9a3c58b2a05bbf0d987b21bf8cb\n"
	"F4 = f769bcd751044604127672711c6d3441\n"
	"F5 = aa689c648370\n"
	"F5STAR = 451e8beca43b\n",
};

static const struct vectors tuak = {
	"tuak",
	check_tuak,
	"ITERATIONS = 1\n"
	"K_BITS = 128\n"
	"MAC_BITS = 64\n"
	"RES_BITS = 32\n"
	"CK_BITS = 128\n"
	"IK_BITS = 128\n"
	"K = abababababababababababababababab\n"
	"RAND = 42424242424242424242424242424242\n"
	"SQN = 111111111111\n"
	"AMF = ffff\n"
	"TOP = "
	"5555555555555555555555555555555555555555555555555555555555555555\n"
	"TOPC = "
	"bd04d9530e87513c5d837ac2ad954623a8e2330c115305a73eb45d1f40cccbff\n"
	"F1 = f9a54e6aeaa8618d\n"
	"F1STAR = e94b4dc6c7297df3\n"
	"F2 = 657acd64\n"
	"F3 = d71a1e5c6caffe986a26f783e5c78be1\n"
	"F4 = be849fa2564f869aecee6f62d4337e72\n"
	"F5 = 719f1e9b9054\n"
	"F5STAR = e7af6b3d0e38\n"
	"\n"
	"ITERATIONS = 2\n"
	"K_BITS = 256\n"
	"MAC_BITS = 256\n"
	"RES_BITS = 256\n"
	"CK_BITS = 256\n"
	"IK_BITS = 256\n"
	"K = "
	"1574ca56881d05c189c82880f789c9cd4244955f4426aa2b69c29f15770e5aa5\n"
	"RAND = c570aac68cde651fb1e3088322498bef\n"
	"SQN = c89bb71f3a41\n"
	"AMF = 297d\n"
	"TOP = "
	"e59f6eb10ea406813f4991b0b9e02f181edf4c7e17b480f66d34da35ee88c95e\n"
	"TOPC = "
	"b04a66f26c62fcd6c82de22a179ab65506ecf47f56245cd149966cfa9cec7a51\n"
	"F1 = "
	"90d2289ed1ca1c3dbc2247bb480d431ac71d2e4a7677f6e997cfddb0cbad88b7\n"
	"F1STAR = "
	"427355dbac30e825063aba61b556e87583abac638e3ab01c4c884ad9d458dc2f\n"
	"F2 = "
	"d67e6e64590d22eecba7324afa4af4460c93f01b24506d6e12047d789a94c867\n"
	"F3 = "
	"ede57edfc57cdffe1aae75066a1b7479bbc3837438e88d37a801cccc9f972b89\n"
	"F4 = "
	"48ed9299126e5057402fe01f9201cf25249f9c5c0ed2afcf084755daff1d3999\n"
	"F5 = 6aae8d18c448\n"
	"F5STAR = 8c5f33b61f4e\n",
};

static const struct vectors resync = {
	"auts",
	check_auts,
	"K = 000102030405060708090a0b0c0d0e0f\n"
	"OPC = 000102030405060708090a0b0c0d0e0f\n"
	"RAND = 00000000000000000000000000000000\n"
	"SQN_MS = 00000000001f\n"
	"AUTS = 8711a0ec9e1637df17f80b384ee4\n",
};

/* TUAK's built-in answers serve for Keccak too. */
static const struct vectors keccak = { "keccak", check_keccak, NULL };

static void any_changed_bit_fails_autn(void **state)
{
	const struct aka_result untouched = { 0 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(secrets); i++) {
		const struct aka_secret *secret = &secrets[i];
		struct aka_result made, got = untouched;
		uint8_t autn[AKA_AUTN_LEN];
		uint64_t sqn = 0;

		assert_int_equal(aka_make_autn(secret, any_rand, AKA_SQN_MAX,
					       0x8000, autn, &made),
				 0);
		for (size_t bit = 0; bit < 8 * sizeof(autn); bit++) {
			autn[bit / 8] ^= 1 << bit % 8;
			assert_int_equal(aka_verify_autn(secret, any_rand, autn,
							 &sqn, &got),
					 -EBADMSG);
			autn[bit / 8] ^= 1 << bit % 8;
		}
		assert_int_equal(sqn, 0);
		assert_memory_equal(&got, &untouched, sizeof(got));
		assert_int_equal(aka_verify_autn(secret, any_rand, autn, &sqn,
						 &got),
				 0);
		assert_int_equal(sqn, AKA_SQN_MAX);
		assert_memory_equal(&got, &made, sizeof(got));
	}
}

static void any_changed_bit_fails_auts(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(secrets); i++) {
		const struct aka_secret *secret = &secrets[i];
		uint8_t auts[AKA_AUTS_LEN];
		uint64_t sqn = 0;

		assert_int_equal(aka_make_auts(secret, any_rand, 77, auts), 0);
		for (size_t bit = 0; bit < 8 * sizeof(auts); bit++) {
			auts[bit / 8] ^= 1 << bit % 8;
			assert_int_equal(aka_verify_auts(secret, any_rand, auts,
							 &sqn),
					 -EBADMSG);
			auts[bit / 8] ^= 1 << bit % 8;
		}
		assert_int_equal(sqn, 0);
		assert_int_equal(aka_verify_auts(secret, any_rand, auts, &sqn),
				 0);
		assert_int_equal(sqn, 77);
	}
}

static void sqn_never_wraps(void **state)
{
	uint8_t token[AKA_AUTN_LEN];
	struct aka_result result;

	(void)state;
	assert_int_equal(aka_make_autn(secrets, any_rand, AKA_SQN_MAX + 1, 0,
				       token, &result),
			 -EINVAL);
	assert_int_equal(aka_make_auts(secrets, any_rand, AKA_SQN_MAX + 1,
				       token),
			 -EINVAL);
}

static void unusable_secrets_are_refused_with_a_reason(void **state)
{
	static const struct {
		struct aka_secret secret;
		const char *reason;
	} cases[] = {
		{ { .algorithm = AKA_TUAK + 1 }, "algorithm" },
		{ { .algorithm = AKA_MILENAGE, .k_len = 32 }, "Milenage key" },
		{ { .algorithm = AKA_TUAK, .k_len = 24 }, "TUAK key" },
		{ { .algorithm = AKA_TUAK, .res_len = 32 }, "TUAK RES" },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct aka_secret secret = cases[i].secret;
		uint8_t auts[AKA_AUTS_LEN];

		assert_non_null(strstr(aka_secret_problem(&secret),
				       cases[i].reason));
		assert_int_equal(aka_secret_set_op(&secret, secret.opc),
				 -EINVAL);
		assert_int_equal(aka_make_auts(&secret, any_rand, 1, auts),
				 -EINVAL);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		VECTOR_TESTS(milenage),
		VECTOR_TESTS(tuak),
		VECTOR_TESTS(resync),
		VECTOR_TEST(keccak, "_gives_all_answers_on_file", vectors_file),
		cmocka_unit_test(any_changed_bit_fails_autn),
		cmocka_unit_test(any_changed_bit_fails_auts),
		cmocka_unit_test(sqn_never_wraps),
		cmocka_unit_test(unusable_secrets_are_refused_with_a_reason),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
