// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "keys/suci.h"
#include "vectors.h"

#define IMSI "310410123456789"
#define HEADER_LEN 8

/* Works on an exact copy, so that a read past the end is caught. */
static int reveal(const uint8_t *in, size_t len, const struct ecies_key *key,
		  char imsi[IMSI_SIZE])
{
	uint8_t *block = malloc(len + 1);
	struct suci suci;
	int err;

	assert_non_null(block);
	memcpy(block + 1, in, len);
	err = suci_parse(block + 1, len, &suci);
	if (!err)
		err = suci_reveal(&suci, key, imsi);
	free(block);
	assert_int_equal(ERR_peek_error(), 0);
	return err;
}

static struct ecies_key *read_key(const struct rsp *rsp, const char *private,
				  const char *public)
{
	unsigned int profile = rsp_decimal(rsp, "SCHEME");
	uint8_t octets[ECIES_PRIVATE_LEN];
	struct ecies_key *key;

	rsp_hex_exact(rsp, private, octets, sizeof(octets));
	assert_int_equal(ecies_key_load(profile, octets, &key), 0);
	assert_field(rsp, public, ecies_key_public(key),
		     ecies_public_len(profile));
	return key;
}

static void check_ecies(const struct rsp *rsp)
{
	struct ecies_key *ue = read_key(rsp, "EPH_PRIVATE", "EPH_PUBLIC");
	struct ecies_key *home = read_key(rsp, "HN_PRIVATE", "HN_PUBLIC");
	uint8_t plain[32], opened[32], suci[96], *out = suci + HEADER_LEN;
	size_t point_len = ecies_public_len(ecies_key_profile(home));
	size_t len = rsp_hex(rsp, "PLAINTEXT", plain, sizeof(plain));
	size_t total = point_len + len + ECIES_TAG_LEN;
	char imsi[IMSI_SIZE];

	assert_int_equal(ecies_seal(ue, ecies_key_public(home), point_len,
				    plain, len, out, total),
			 total);
	assert_field(rsp, "EPH_PUBLIC", out, point_len);
	assert_field(rsp, "CIPHERTEXT", out + point_len, len);
	assert_field(rsp, "MAC", out + point_len + len, ECIES_TAG_LEN);
	assert_int_equal(ecies_open(home, out, total, opened, len), len);
	assert_memory_equal(opened, plain, len);

	if (rsp_decimal(rsp, "SUPI_TYPE") == 0) {
		rsp_unhex("01722410f0ff0001", suci, HEADER_LEN);
		suci[6] = ecies_key_profile(home);
		assert_int_equal(reveal(suci, HEADER_LEN + total, home, imsi),
				 0);
		assert_string_equal(imsi, "274012001002086");
	}
	ecies_key_free(ue);
	ecies_key_free(home);
}

/* The built-in answers are from TS 33.501 C.4. */
static const struct vectors ecies = {
	"suci_ecies",
	check_ecies,
	"SCHEME = 1\n"
	"SUPI_TYPE = 0\n"
	"HN_PRIVATE = "
	"c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d\n"
	"HN_PUBLIC = "
	"5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650\n"
	"EPH_PRIVATE = "
	"c80949f13ebe61af4ebdbd293ea4f942696b9e815d7e8f0096bbf6ed7de62256\n"
	"EPH_PUBLIC = "
	"b2e92f836055a255837debf850b528997ce0201cb82adfe4be1f587d07d8457d\n"
	"PLAINTEXT = 00012080f6\n"
	"CIPHERTEXT = cb02352410\n"
	"MAC = cddd9e730ef3fa87\n"
	"\n"
	"SCHEME = 2\n"
	"SUPI_TYPE = 0\n"
	"HN_PRIVATE = "
	"f1ab1074477ebcc7f554ea1c5fc368b1616730155e0041ac447d6301975fecda\n"
	"HN_PUBLIC = "
	"0272da71976234ce833a6907425867b82e074d44ef907dfb4b3e21c1c2256ebcd1\n"
	"EPH_PRIVATE = "
	"99798858a1dc6a2c68637149a4b1dbfd1fdff5addd62a2142f06699ed7602529\n"
	"EPH_PUBLIC = "
	"039aab8376597021e855679a9778ea0b67396e68c66df32c0f41e9acca2da9b9d1\n"
	"PLAINTEXT = 00012080f6\n"
	"CIPHERTEXT = 46a33fc271\n"
	"MAC = 6ac7dae96aa30a4d\n",
};

static struct ecies_key *new_home(unsigned int profile, struct suci_home *home)
{
	struct ecies_key *key;

	assert_int_equal(ecies_key_generate(profile, &key), 0);
	*home = (struct suci_home){
		.scheme = profile,
		.mnc_digits = 3,
		.routing = "123",
		.key_id = 27,
		.public_key_len = ecies_public_len(profile),
	};
	memcpy(home->public_key, ecies_key_public(key), home->public_key_len);
	return key;
}

static void null_scheme_carries_the_msin(void **state)
{
	const struct suci_home home = { .mnc_digits = 2, .key_id = 9 };
	uint8_t got[AKA_SUCI_MAX], expected[AKA_SUCI_MAX];
	size_t len = rsp_unhex("0100f110f0ff00001032547698", expected,
			       sizeof(expected));
	char imsi[IMSI_SIZE];

	(void)state;
	assert_int_equal(suci_conceal(&home, "001010123456789", got), len);
	assert_memory_equal(got, expected, len);
	assert_int_equal(reveal(got, len, NULL, imsi), 0);
	assert_string_equal(imsi, "001010123456789");
}

static void each_suci_differs_and_a_stored_key_reveals_it(void **state)
{
	(void)state;
	for (unsigned int profile = 1; profile <= 2; profile++) {
		uint8_t first[AKA_SUCI_MAX], second[AKA_SUCI_MAX];
		uint8_t stored[ECIES_PRIVATE_LEN];
		struct suci_home home;
		struct ecies_key *key = new_home(profile, &home);
		int len = suci_conceal(&home, IMSI, first);
		char imsi[IMSI_SIZE];
		struct suci suci;

		assert_int_equal(len, HEADER_LEN + home.public_key_len + 5 + 8);
		assert_int_equal(suci_conceal(&home, IMSI, second), len);
		assert_memory_not_equal(first, second, len);

		assert_int_equal(ecies_key_private(key, stored), 0);
		ecies_key_free(key);
		assert_int_equal(ecies_key_load(profile, stored, &key), 0);
		assert_int_equal(suci_parse(first, len, &suci), 0);
		assert_int_equal(suci.scheme, profile);
		assert_int_equal(suci.key_id, 27);
		assert_string_equal(suci.routing, "123");
		assert_int_equal(suci_reveal(&suci, key, imsi), 0);
		assert_string_equal(imsi, IMSI);
		ecies_key_free(key);
	}
}

static void changed_cut_or_misdirected_sucis_are_refused(void **state)
{
	(void)state;
	for (unsigned int profile = 1; profile <= 2; profile++) {
		struct suci_home home, unused;
		struct ecies_key *key = new_home(profile, &home);
		struct ecies_key *wrong = new_home(profile, &unused);
		struct ecies_key *other = new_home(3 - profile, &unused);
		uint8_t suci[AKA_SUCI_MAX + 1] = { 0 };
		size_t len = suci_conceal(&home, IMSI, suci);
		char imsi[IMSI_SIZE] = "";

		assert_int_equal(reveal(suci, len, wrong, imsi), -EBADMSG);
		assert_int_equal(reveal(suci, len, other, imsi), -ENOKEY);
		assert_int_equal(reveal(suci, len, NULL, imsi), -ENOKEY);
		for (size_t i = 0; i <= sizeof(suci); i++)
			assert_int_equal(reveal(suci, i, key, imsi) == 0,
					 i == len);
		imsi[0] = '\0';
		for (size_t i = HEADER_LEN; i < len; i++) {
			suci[i] ^= 1 << i % 8;
			assert_int_equal(reveal(suci, len, key, imsi),
					 -EBADMSG);
			suci[i] ^= 1 << i % 8;
		}
		assert_string_equal(imsi, "");
		ecies_key_free(key);
		ecies_key_free(wrong);
		ecies_key_free(other);
	}
}

/* Sealing has no tag to fail on, so only the point can be the cause. */
static void invalid_points_are_refused(void **state)
{
	static const struct {
		unsigned int profile;
		uint8_t point[SUCI_PUBLIC_MAX];
		size_t len;
	} cases[] = {
		{ 1, { 0 }, 32 }, /* of small order */
		{ 1, { 1 }, 32 },
		{ 1, { 9 }, 33 },
		{ 2, { 0 }, 1 }, /* infinity */
		{ 2, { 0 }, 33 },
		{ 2, { 2, [32] = 1 }, 33 }, /* an x without a y */
		{ 2, { 4, [32] = 1, [64] = 1 }, 65 }, /* off the curve */
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct suci_home home;
		struct ecies_key *key = new_home(cases[i].profile, &home);
		uint8_t suci[AKA_SUCI_MAX];
		size_t len = suci_conceal(&home, IMSI, suci);
		char imsi[IMSI_SIZE];

		memcpy(suci + HEADER_LEN, cases[i].point, home.public_key_len);
		assert_int_equal(reveal(suci, len, key, imsi), -EBADMSG);
		memcpy(home.public_key, cases[i].point, SUCI_PUBLIC_MAX);
		home.public_key_len = cases[i].len;
		assert_int_equal(suci_conceal(&home, IMSI, suci), -EINVAL);
		ecies_key_free(key);
	}
}

static void home_key_may_be_uncompressed(void **state)
{
	const uint8_t one[ECIES_PRIVATE_LEN] = { [31] = 1 };
	struct suci_home home = { .scheme = SUCI_PROFILE_B, .mnc_digits = 3 };
	uint8_t suci[AKA_SUCI_MAX];
	struct ecies_key *key;
	char imsi[IMSI_SIZE];
	int len;

	(void)state;
	/* This is the generator of P-256. */
	home.public_key_len =
		rsp_unhex("046b17d1f2e12c4247f8bce6e563a440f277037d812d"
			  "eb33a0f4a13945d898c2964fe342e2fe1a7f9b8ee7eb"
			  "4a7c0f9e162bce33576b315ececbb6406837bf51f5",
			  home.public_key, sizeof(home.public_key));
	len = suci_conceal(&home, IMSI, suci);
	assert_true(len > 0);
	assert_int_equal(ecies_key_load(ECIES_PROFILE_B, one, &key), 0);
	assert_int_equal(reveal(suci, len, key, imsi), 0);
	assert_string_equal(imsi, IMSI);
	ecies_key_free(key);
}

static void malformed_sucis_are_refused(void **state)
{
	static const struct {
		const char *hex;
		int err;
	} cases[] = {
		{ "0200f110f0ff00001032547698", -EINVAL }, /* a GUTI */
		{ "1161406578616d706c65", -EPROTONOSUPPORT }, /* a NAI */
		{ "0100f110f0ff0c001032547698", -EPROTONOSUPPORT },
		{ "010af110f0ff00001032547698", -EINVAL }, /* the PLMN */
		{ "0100f110faff00001032547698", -EINVAL }, /* the routing */
		{ "0100f110f0ff0000", -EINVAL },
		{ "0100f110f0ff0000ff", -EINVAL },
		{ "0100f110f0ff000010325476a8", -EINVAL },
		{ "0100f110f0ff000010f2547698", -EINVAL },
		{ "01130014f0ff00001032547698", -EINVAL }, /* 16 digits */
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint8_t suci[AKA_SUCI_MAX];
		size_t len = rsp_unhex(cases[i].hex, suci, sizeof(suci));
		char imsi[IMSI_SIZE];

		assert_int_equal(reveal(suci, len, NULL, imsi), cases[i].err);
	}
}

static void bad_settings_and_private_keys_are_refused(void **state)
{
	static const struct suci_home homes[] = {
		{ .mnc_digits = 0 },
		{ .mnc_digits = 2, .routing = "12a" },
		{ .mnc_digits = 2, .routing = { '1', '2', '3', '4', '5' } },
		{ .mnc_digits = 2, .scheme = SUCI_PROFILE_A },
		{ .mnc_digits = 2, .scheme = SUCI_PROFILE_B + 1 },
	};
	uint8_t suci[AKA_SUCI_MAX], scalar[ECIES_PRIVATE_LEN] = { 0 };
	struct ecies_key *key;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(homes); i++)
		assert_int_equal(suci_conceal(&homes[i], IMSI, suci), -EINVAL);
	assert_int_equal(ecies_key_load(2, scalar, &key), -EINVAL);
	memset(scalar, 0xff, sizeof(scalar));
	assert_int_equal(ecies_key_load(2, scalar, &key), -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		VECTOR_TESTS(ecies),
		cmocka_unit_test(null_scheme_carries_the_msin),
		cmocka_unit_test(each_suci_differs_and_a_stored_key_reveals_it),
		cmocka_unit_test(changed_cut_or_misdirected_sucis_are_refused),
		cmocka_unit_test(invalid_points_are_refused),
		cmocka_unit_test(home_key_may_be_uncompressed),
		cmocka_unit_test(malformed_sucis_are_refused),
		cmocka_unit_test(bad_settings_and_private_keys_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
