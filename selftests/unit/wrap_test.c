// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>
#include <openssl/err.h>
#include <string.h>

#include "keys/wrap.h"
#include "vectors.h"

static const uint8_t key[WRAP_KEY_LEN] = { 1, 2, 3 };
static const uint8_t other_key[WRAP_KEY_LEN] = { 1, 2, 3, [31] = 1 };

/* RFC 5649 has no 256-bit example. Python's cryptography package gave this. */
static void sealing_gives_the_known_answer(void **state)
{
	uint8_t got[24], expected[24];

	(void)state;
	rsp_unhex("f0ddcd38de3cd5e0367f30f77fdf5802a06f4b88e0ac2a91", expected,
		  sizeof(expected));
	assert_int_equal(wrap_seal(key, "twelve chars", 12, got, 24), 24);
	assert_memory_equal(got, expected, 24);
}

static void every_length_comes_back(void **state)
{
	uint8_t plain[WRAP_PLAIN_MAX], sealed[WRAP_SEALED_MAX];

	(void)state;
	for (size_t len = 1; len <= WRAP_PLAIN_MAX; len++) {
		size_t size = WRAP_SEALED_LEN(len);
		uint8_t opened[WRAP_PLAIN_MAX + 1];

		plain[len - 1] = (uint8_t)len;
		memset(opened, 0xee, sizeof(opened));
		assert_int_equal(wrap_seal(key, plain, len, sealed, size),
				 size);
		assert_int_equal(wrap_open(key, sealed, size, opened, len),
				 len);
		assert_memory_equal(opened, plain, len);
		assert_int_equal(opened[len], 0xee);
	}
}

static void damage_and_wrong_keys_yield_nothing(void **state)
{
	const uint8_t plain[WRAP_PLAIN_MAX] = { 7 };

	(void)state;
	for (size_t len = 8; len <= WRAP_PLAIN_MAX; len += 44) {
		uint8_t sealed[WRAP_SEALED_MAX + 16] = { 0 };
		size_t size = wrap_seal(key, plain, len, sealed,
					sizeof(sealed));
		char out[WRAP_PLAIN_MAX] = "as it was";

		assert_int_equal(wrap_open(other_key, sealed, size, out, len),
				 -EBADMSG);
		for (size_t i = 0; i <= sizeof(sealed); i++)
			if (i != size)
				assert_int_equal(wrap_open(key, sealed, i, out,
							   len),
						 -EBADMSG);
		for (size_t i = 0; i < size; i++) {
			sealed[i] ^= 1;
			assert_int_equal(wrap_open(key, sealed, size, out, len),
					 -EBADMSG);
			sealed[i] ^= 1;
		}
		assert_string_equal(out, "as it was");
	}
	assert_int_equal(ERR_peek_error(), 0);
}

static void sizes_are_limited(void **state)
{
	uint8_t plain[WRAP_PLAIN_MAX + 1] = { 0 }, sealed[2 * WRAP_SEALED_MAX];

	(void)state;
	assert_int_equal(wrap_seal(key, plain, 0, sealed, 128), -EMSGSIZE);
	assert_int_equal(wrap_seal(key, plain, sizeof(plain), sealed,
				   sizeof(sealed)),
			 -EMSGSIZE);
	assert_int_equal(wrap_seal(key, plain, 9, sealed, 23), -EMSGSIZE);
	assert_int_equal(wrap_seal(key, plain, 9, sealed, 24), 24);
	assert_int_equal(wrap_open(key, sealed, 24, plain, 8), -EMSGSIZE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sealing_gives_the_known_answer),
		cmocka_unit_test(every_length_comes_back),
		cmocka_unit_test(damage_and_wrong_keys_yield_nothing),
		cmocka_unit_test(sizes_are_limited),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
