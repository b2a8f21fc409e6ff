// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>
#include <string.h>

#include "base/util.h"
#include "keys/identity.h"
#include "vectors.h"

static void imsis_convert_both_ways(void **state)
{
	static const char *const cases[][2] = {
		{ "001010123456789", "0910101032547698" },
		{ "31041012345678", "31011410325476f8" },
		{ "001011", "011010f1ffffffff" },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint8_t got[IDENTITY_IMSI_LEN], expected[IDENTITY_IMSI_LEN];
		char imsi[IMSI_SIZE];

		rsp_unhex(cases[i][1], expected, sizeof(expected));
		assert_int_equal(identity_imsi_encode(cases[i][0], got), 0);
		assert_memory_equal(got, expected, sizeof(got));
		assert_int_equal(identity_imsi_decode(got, sizeof(got), imsi),
				 0);
		assert_string_equal(imsi, cases[i][0]);
	}
}

static void malformed_imsi_text_is_refused(void **state)
{
	static const char *const cases[] = {
		"",	    "00101",	 "0010101234567890", "00101012345678a",
		" 0010101", "0010101\n", "+0010101",	     "1.0101E+12",
	};
	uint8_t out[IDENTITY_IMSI_LEN];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_false(identity_imsi_valid(cases[i]));
		assert_int_equal(identity_imsi_encode(cases[i], out), -EINVAL);
		assert_int_equal(identity_imsi_plmn(cases[i], 2, out), -EINVAL);
	}
}

static void malformed_imsi_octets_are_refused(void **state)
{
	static const char *const cases[] = {
		"",
		"ffffffffffffffff",
		"091010ffffffffff", /* five digits */
		"0110101032547698", /* wrong parity */
		"0310101032547698", /* another type of identity */
		"09101010325476a8", /* not a digit */
		"091010ff32547698", /* digits after filler */
		"0910101032547698ff",
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char imsi[IMSI_SIZE] = "as it was";
		uint8_t in[16];
		size_t len = rsp_unhex(cases[i], in, sizeof(in));

		assert_int_equal(identity_imsi_decode(in, len, imsi), -EINVAL);
		assert_string_equal(imsi, "as it was");
	}
}

static void plmns_convert_both_ways_and_name_their_network(void **state)
{
	static const char *const cases[][3] = {
		{ "001-01", "00f110", "5G:mnc001.mcc001.3gppnetwork.org" },
		{ "001-001", "001100", "5G:mnc001.mcc001.3gppnetwork.org" },
		{ "310-410", "130014", "5G:mnc410.mcc310.3gppnetwork.org" },
		{ "460-00", "64f000", "5G:mnc000.mcc460.3gppnetwork.org" },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint8_t got[AKA_PLMN_LEN], expected[AKA_PLMN_LEN];
		char text[IDENTITY_NETWORK_NAME_SIZE];

		rsp_unhex(cases[i][1], expected, sizeof(expected));
		assert_int_equal(identity_plmn_encode(cases[i][0], got), 0);
		assert_memory_equal(got, expected, sizeof(got));
		assert_int_equal(identity_plmn_decode(got, text), 0);
		assert_string_equal(text, cases[i][0]);
		assert_int_equal(identity_network_name(got, text), 0);
		assert_string_equal(text, cases[i][2]);
	}
}

static void home_plmn_depends_on_the_mnc_length(void **state)
{
	uint8_t plmn[AKA_PLMN_LEN];

	(void)state;
	assert_int_equal(identity_imsi_plmn("310410123456", 3, plmn), 0);
	assert_memory_equal(plmn, "\x13\x00\x14", sizeof(plmn));
	assert_int_equal(identity_imsi_plmn("310410123456", 2, plmn), 0);
	assert_memory_equal(plmn, "\x13\xf0\x14", sizeof(plmn));
	assert_int_equal(identity_imsi_plmn("310410123456", 1, plmn), -EINVAL);
	assert_int_equal(identity_imsi_plmn("310410123456", 4, plmn), -EINVAL);
}

static void malformed_plmns_are_refused(void **state)
{
	static const char *const texts[] = {
		"",	  "001",      "00101",	 "001-",   "001-1",
		"01-001", "001-0001", "0001-01", "001-0f", "001-01 ",
	};
	static const char *const octets[] = { "ffffff", "00ff10", "0af110",
					      "00f1f0", "00e110", "00f11f" };
	char text[IDENTITY_NETWORK_NAME_SIZE];
	uint8_t plmn[AKA_PLMN_LEN];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_int_equal(identity_plmn_encode(texts[i], plmn), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(octets); i++) {
		rsp_unhex(octets[i], plmn, sizeof(plmn));
		assert_false(identity_plmn_valid(plmn));
		assert_int_equal(identity_plmn_decode(plmn, text), -EINVAL);
		assert_int_equal(identity_network_name(plmn, text), -EINVAL);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(imsis_convert_both_ways),
		cmocka_unit_test(malformed_imsi_text_is_refused),
		cmocka_unit_test(malformed_imsi_octets_are_refused),
		cmocka_unit_test(
			plmns_convert_both_ways_and_name_their_network),
		cmocka_unit_test(home_plmn_depends_on_the_mnc_length),
		cmocka_unit_test(malformed_plmns_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
