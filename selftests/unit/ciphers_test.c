// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdlib.h>

#include "kmod/crypto/kasumi.h"
#include "kmod/crypto/snow3g.h"
#include "kmod/crypto/zuc.h"
#include "vectors.h"

#define TEXT_MAX 10000

typedef void cipher_fn(const u8 *key, const struct best_input *input, u8 *text,
		       size_t len);
typedef void mac_fn(const u8 *key, const struct best_input *input,
		    const u8 *text, size_t len, u8 *mac);
typedef void f9_fn(const u8 *key, const struct best_input *input, u32 fresh,
		   const u8 *text, size_t bits, u8 *mac);

static const u8 any_key[16] = { 0x9e, 0x37, 0x79, 0xb9, 0x7f, 0x4a, 0x7c };
static const struct best_input any_input = { 0x01020304, 21, 1 };

struct message {
	u8 key[16];
	struct best_input input;
	size_t bits;
	size_t len;
	u8 unused_bits;
	u8 text[TEXT_MAX];
};

static void read_message(const struct rsp *rsp, const char *field,
			 struct message *m)
{
	rsp_hex_exact(rsp, "KEY", m->key, sizeof(m->key));
	m->input.count = rsp_hex_number(rsp, "COUNT");
	m->input.bearer = rsp_has(rsp, "BEARER") ? rsp_decimal(rsp, "BEARER") :
						   0;
	m->input.direction = rsp_decimal(rsp, "DIRECTION");
	m->bits = rsp_decimal(rsp, "LENGTH");
	m->len = rsp_hex(rsp, field, m->text, sizeof(m->text));
	assert_int_equal(m->len, (m->bits + 7) / 8);

	/* Bits past the end must not count, so they are set here. */
	m->unused_bits = (1 << (m->len * 8 - m->bits)) - 1;
	m->text[m->len - 1] |= m->unused_bits;
}

static void check_cipher(const struct rsp *rsp, cipher_fn *cipher)
{
	struct message m;

	read_message(rsp, "PLAINTEXT", &m);
	cipher(m.key, &m.input, m.text, m.len);
	m.text[m.len - 1] &= ~m.unused_bits;
	assert_field(rsp, "CIPHERTEXT", m.text, m.len);
}

static void check_f9(const struct rsp *rsp, f9_fn *f9)
{
	struct message m;
	u8 mac[4];
	u32 fresh;

	read_message(rsp, "MESSAGE", &m);
	fresh = rsp_has(rsp, "FRESH") ? rsp_hex_number(rsp, "FRESH") :
					(u32)m.input.bearer << 27;
	f9(m.key, &m.input, fresh, m.text, m.bits, mac);
	assert_field(rsp, "MAC", mac, sizeof(mac));
}

static void check_kasumi(const struct rsp *rsp)
{
	u64 block = rsp_hex_number(rsp, "INPUT");
	struct best_kasumi schedule;
	u8 key[16];

	rsp_hex_exact(rsp, "KEY", key, sizeof(key));
	best_kasumi_init(&schedule, key, 0);
	for (u64 i = rsp_decimal(rsp, "ITERATIONS"); i; i--)
		block = best_kasumi_encrypt(&schedule, block);
	assert_int_equal(block, rsp_hex_number(rsp, "OUTPUT"));
}

static void check_kgcore(const struct rsp *rsp)
{
	u64 iv = rsp_hex_number(rsp, "CC") << 32 |
		 rsp_decimal(rsp, "CB") << 27 | rsp_decimal(rsp, "CD") << 26 |
		 rsp_hex_number(rsp, "CA") << 16 | rsp_hex_number(rsp, "CE");
	size_t len = rsp_decimal(rsp, "CL") / 8;
	u8 key[16], stream[TEXT_MAX] = { 0 };

	rsp_hex_exact(rsp, "CK", key, sizeof(key));
	best_kgcore(key, iv, stream, len);
	assert_field(rsp, "CO", stream, len);
}

/* GEA3 is GEA4 with the key repeated. Neither reads BEARER. */
static void check_gea(const struct rsp *rsp)
{
	const struct best_input input = { rsp_hex_number(rsp, "INPUT"), 21,
					  rsp_decimal(rsp, "DIRECTION") };
	u8 key[16], stream[TEXT_MAX] = { 0 };
	size_t len = rsp_decimal(rsp, "M");

	if (rsp_hex(rsp, "KC", key, sizeof(key)) == 8)
		memcpy(key + 8, key, 8);
	best_gea4(key, &input, stream, len);
	assert_field(rsp, "OUTPUT", stream, len);
}

static void check_stream(const struct rsp *rsp, const u8 *stream)
{
	assert_field(rsp, "KEYSTREAM", stream,
		     strlen(rsp_text(rsp, "KEYSTREAM")) / 2);
	if (rsp_has(rsp, "WORD"))
		assert_field(rsp, "WORD",
			     stream + 4 * (rsp_decimal(rsp, "WORD_INDEX") - 1),
			     4);
}

static void check_snow3g(const struct rsp *rsp)
{
	u8 words[16], key[16], octets[16], stream[TEXT_MAX] = { 0 };
	u32 iv[4];

	rsp_hex_exact(rsp, "KEY", words, sizeof(words));
	rsp_hex_exact(rsp, "IV", octets, sizeof(octets));
	for (size_t i = 0; i < 4; i++) {
		memcpy(key + 4 * i, words + 12 - 4 * i, 4);
		iv[i] = get_unaligned_be32(octets + 4 * i);
	}
	best_snow3g_xor(key, iv, stream, sizeof(stream));
	check_stream(rsp, stream);
}

static void check_zuc(const struct rsp *rsp)
{
	u8 key[16], iv[16], stream[TEXT_MAX] = { 0 };

	rsp_hex_exact(rsp, "KEY", key, sizeof(key));
	rsp_hex_exact(rsp, "IV", iv, sizeof(iv));
	best_zuc_xor(key, iv, stream, sizeof(stream));
	check_stream(rsp, stream);
}

static void check_uea1(const struct rsp *rsp)
{
	check_cipher(rsp, best_uea1);
}

static void check_eea1(const struct rsp *rsp)
{
	check_cipher(rsp, best_eea1);
}

static void check_eea3(const struct rsp *rsp)
{
	check_cipher(rsp, best_eea3);
}

static void check_uia1(const struct rsp *rsp)
{
	check_f9(rsp, best_kasumi_f9);
}

static void check_uia2(const struct rsp *rsp)
{
	check_f9(rsp, best_snow3g_f9);
}

static void check_eia3(const struct rsp *rsp)
{
	struct message m;
	u8 mac[4];

	read_message(rsp, "MESSAGE", &m);
	best_zuc_mac(m.key, &m.input, m.text, m.bits, mac);
	assert_field(rsp, "MAC", mac, sizeof(mac));
}

/* The built-in answers are among the published test data. */
static const struct vectors kasumi = {
	"kasumi",
	check_kasumi,
	"KEY = 3a3b39b5c3f2376d69f7d546e5f85d43\n"
	"ITERATIONS = 50\n"
	"INPUT = ca49c1c75771ab0b\n"
	"OUTPUT = 738bad4c4a690802\n",
};

static const struct vectors kgcore = {
	"kgcore",
	check_kgcore,
	"CK = 2bd6459f82c5bc002bd6459f82c5bc00\n"
	"CA = 0f\n"
	"CB = 0\n"
	"CC = 0024f20f\n"
	"CD = 0\n"
	"CE = 0000\n"
	"CL = 256\n"
	"CO = "
	"889eeaaf9ed1ba1abbd8436232e45728d01aa89133da73c11eab68b7d89bc841\n",
};

static const struct vectors gea3 = {
	"gea3",
	check_gea,
	"KC = 2bd6459f82c5bc00\n"
	"INPUT = 8e9421a3\n"
	"DIRECTION = 0\n"
	"M = 59\n"
	"OUTPUT = "
	"5f359709de950d0105b17b6c90194280f880b48dccdc2afeed415dbef4354eeb"
	"b21d073ccbbfb2d706bd7affd371fc96e3970d143dcb2624054826\n",
};

static const struct vectors gea4 = {
	"gea4",
	check_gea,
	"KC = d3c5d592327fb11c4035c6680af8c6d1\n"
	"INPUT = 0a3a59b4\n"
	"DIRECTION = 0\n"
	"M = 51\n"
	"OUTPUT = "
	"6e217ce41ebefb5ec8094c15974290065e42babc9ae35654a53085ce68dfa442"
	"6a2ff0ad4af3341006a3f84b7613acb4fbdc34\n",
};

static const struct vectors uea1 = {
	"uea1",
	check_uea1,
	"KEY = 5acb1d644c0d51204ea5f1451010d852\n"
	"COUNT = fa556b26\n"
	"BEARER = 3\n"
	"DIRECTION = 1\n"
	"LENGTH = 120\n"
	"PLAINTEXT = ad9c441f890b38c457a49d421407e8\n"
	"CIPHERTEXT = 9bc92ca803c67b28a11a4bee5a0c25\n",
};

static const struct vectors uia1 = {
	"uia1",
	check_uia1,
	"KEY = 2bd6459f82c5b300952c49104881ff48\n"
	"COUNT = 38a6f056\n"
	"FRESH = 05d2ec49\n"
	"DIRECTION = 0\n"
	"LENGTH = 189\n"
	"MESSAGE = 6b227737296f393c8079353edc87e2e805d2ec49a4f2d8e0\n"
	"MAC = f63bd72c\n",
};

static const struct vectors snow3g = {
	"snow3g",
	check_snow3g,
	"KEY = 0ded7263109cf92e3352255a140e0f76\n"
	"IV = 6b68079a41a7c4c91befd79f7fdcc233\n"
	"KEYSTREAM = d712c05ca937c2a6eb7eaae3\n"
	"WORD_INDEX = 2500\n"
	"WORD = 9c0db3aa\n",
};

static const struct vectors eea1 = {
	"uea2_eea1",
	check_eea1,
	"KEY = 5acb1d644c0d51204ea5f1451010d852\n"
	"COUNT = fa556b26\n"
	"BEARER = 3\n"
	"DIRECTION = 1\n"
	"LENGTH = 120\n"
	"PLAINTEXT = ad9c441f890b38c457a49d421407e8\n"
	"CIPHERTEXT = ba0f31300334c56b52a7497cbac046\n",
};

static const struct vectors uia2 = {
	"uia2",
	check_uia2,
	"KEY = 2bd6459f82c5b300952c49104881ff48\n"
	"COUNT = 38a6f056\n"
	"FRESH = 05d2ec49\n"
	"DIRECTION = 0\n"
	"LENGTH = 189\n"
	"MESSAGE = 6b227737296f393c8079353edc87e2e805d2ec49a4f2d8e0\n"
	"MAC = 2bce1820\n",
};

static const struct vectors eia1 = {
	"eia1",
	check_uia2,
	"KEY = 2bd6459f82c5b300952c49104881ff48\n"
	"COUNT = 38a6f056\n"
	"BEARER = 31\n"
	"DIRECTION = 0\n"
	"LENGTH = 88\n"
	"MESSAGE = 3332346263393861373479\n"
	"MAC = 731f1165\n",
};

static const struct vectors zuc = {
	"zuc",
	check_zuc,
	"KEY = 4d320bfad4c285bfd6b8bd00f39d8b41\n"
	"IV = 52959daba0bf176ece2dc315049eb574\n"
	"KEYSTREAM = ed4400e70633e5c5\n"
	"WORD_INDEX = 2000\n"
	"WORD = 7a574cdb\n",
};

static const struct vectors eea3 = {
	"eea3",
	check_eea3,
	"KEY = 173d14ba5003731d7a60049470f00a29\n"
	"COUNT = 66035492\n"
	"BEARER = 15\n"
	"DIRECTION = 0\n"
	"LENGTH = 193\n"
	"PLAINTEXT = 6cf65340735552ab0c9752fa6f9025fe0bd675d9005875b200\n"
	"CIPHERTEXT = a6c85fc66afb8533aafc2518dfe784940ee1e4b030238cc800\n",
};

static const struct vectors eia3 = {
	"eia3",
	check_eia3,
	"KEY = c9e6cec4607c72db000aefa88385ab0a\n"
	"COUNT = a94059da\n"
	"BEARER = 10\n"
	"DIRECTION = 1\n"
	"LENGTH = 577\n"
	"MESSAGE = "
	"983b41d47d780c9e1ad11d7eb70391b1de0b35da2dc62f83e7b78d6306ca0ea0"
	"7e941b7be91348f9fcb170e2217fecd97f9f68adb16e5d7d21e569d280ed775c"
	"ebde3f4093c5388100\n"
	"MAC = fae8ff0b\n",
};

/* The text is at an odd address and ends where its allocation does. */
static u8 *new_text(size_t len)
{
	u8 *block = malloc(len + 1);

	assert_non_null(block);
	for (size_t i = 0; i < len; i++)
		block[i + 1] = (u8)(i * 167 + 13);
	return block + 1;
}

static void ciphers_take_any_length_and_alignment(void **state)
{
	cipher_fn *const ciphers[] = { best_gea4, best_uea1, best_eea1,
				       best_eea3 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(ciphers); i++) {
		u8 *longest = new_text(80);

		ciphers[i](any_key, &any_input, longest, 80);
		ciphers[i](any_key, &any_input, NULL, 0);
		for (size_t len = 0; len < 80; len++) {
			u8 *text = new_text(len);

			ciphers[i](any_key, &any_input, text, len);
			assert_memory_equal(text, longest, len);
			free(text - 1);
		}
		free(longest - 1);
	}
}

static void check_against_f9(mac_fn *mac, f9_fn *f9)
{
	for (size_t len = 0; len < 40; len++) {
		u8 *text = new_text(len), got[4], expected[4];

		mac(any_key, &any_input, text, len, got);
		f9(any_key, &any_input, 0xa8000000, text, 8 * len, expected);
		assert_memory_equal(got, expected, 4);
		free(text - 1);
	}
}

static void uia1_and_eia1_take_fresh_from_bearer(void **state)
{
	(void)state;
	check_against_f9(best_uia1, best_kasumi_f9);
	check_against_f9(best_eia1, best_snow3g_f9);
}

static u32 word_at_bit(const u8 *stream, size_t bit)
{
	return get_unaligned_be64(stream + bit / 8) << bit % 8 >> 32;
}

/* Whole words are a case of their own, and BEST's frames often are. */
static void eia3_follows_its_definition_at_every_length(void **state)
{
	u8 iv[16], stream[64] = { 0 };

	(void)state;
	rsp_unhex("01020304a800000081020304a8008000", iv, sizeof(iv));
	best_zuc_xor(any_key, iv, stream, sizeof(stream));
	for (size_t len = 0; len < 40; len++) {
		u32 expected = word_at_bit(stream, 8 * len) ^
			       word_at_bit(stream, 32 * ((len + 3) / 4 + 1));
		u8 *text = new_text(len), mac[4];

		for (size_t bit = 0; bit < 8 * len; bit++)
			if (text[bit / 8] & 0x80 >> bit % 8)
				expected ^= word_at_bit(stream, bit);
		best_eia3(any_key, &any_input, text, len, mac);
		assert_int_equal(get_unaligned_be32(mac), expected);
		free(text - 1);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		VECTOR_TESTS(kasumi),
		VECTOR_TESTS(kgcore),
		VECTOR_TESTS(gea3),
		VECTOR_TESTS(gea4),
		VECTOR_TESTS(uea1),
		VECTOR_TESTS(uia1),
		VECTOR_TESTS(snow3g),
		VECTOR_TESTS(eea1),
		VECTOR_TESTS(uia2),
		VECTOR_TESTS(eia1),
		VECTOR_TESTS(zuc),
		VECTOR_TESTS(eea3),
		VECTOR_TESTS(eia3),
		cmocka_unit_test(ciphers_take_any_length_and_alignment),
		cmocka_unit_test(uia1_and_eia1_take_fresh_from_bearer),
		cmocka_unit_test(eia3_follows_its_definition_at_every_length),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
