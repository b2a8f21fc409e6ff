// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The pure functions of GBA, GBA Push, AKMA and HTTP Digest. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "keys/akma.h"
#include "keys/digest.h"
#include "keys/gpi.h"
#include "keys/secret.h"
#include "vectors.h"

#define IMSI "001010123456789"
#define IMPI IMSI "@ims.mnc001.mcc001.3gppnetwork.org"

static const uint8_t zeros[32];

static void check_ks_naf(const struct rsp *rsp)
{
	uint8_t ks[GBA_KS_LEN], rand[AKA_RAND_LEN], id[255], key[GBA_KEY_LEN];
	size_t len = rsp_hex(rsp, "NAF_ID", id, sizeof(id));
	char impi[GBA_NAME_SIZE] = "";

	rsp_hex_exact(rsp, "KS", ks, sizeof(ks));
	rsp_hex_exact(rsp, "RAND", rand, sizeof(rand));
	rsp_hex(rsp, "IMPI", (uint8_t *)impi, sizeof(impi) - 1);
	assert_int_equal(gba_ks_naf(ks, rand, impi, id, len, key), 0);
	assert_field(rsp, "KS_NAF", key, sizeof(key));
	assert_int_equal(gba_ks_int_naf(ks, rand, impi, id, len, key), 0);
	if (rsp_has(rsp, "KS_INT_NAF"))
		assert_field(rsp, "KS_INT_NAF", key, sizeof(key));
}

static const struct vectors ks_naf = {
	"gba_ks_naf", check_ks_naf,
	"KS = b40ba9a3c58b2a05bbf0d987b21bf8cbf769bcd751044604127672711c6"
	"d3441\n"
	"RAND = 23553cbe9637a89d218ae64dae47bf35\n"
	"IMPI = 30303130313031323334353637383940696d732e6d6e633030312e6d6"
	"3633030312e336770706e6574776f726b2e6f7267\n"
	"NAF_ID = 6e61662e6578616d706c652e6f72670100000002\n"
	"KS_NAF = 7a205ce786b14dad6f28d1f8b39d74aba2a172a3c134043bb036912"
	"e2036b610\n"
	"KS_INT_NAF = 3e9f04a7de64efd1db6843a0a5f1c5677b7f7cc3fb7a37b7c53"
	"dcb4b2806b19c\n"
};

static void check_akma(const struct rsp *rsp)
{
	uint8_t kausf[AKMA_KEY_LEN], key[AKMA_KEY_LEN];
	char imsi[IMSI_SIZE] = "";
	struct gba_naf_id id;

	rsp_hex_exact(rsp, "KAUSF", kausf, sizeof(kausf));
	rsp_hex(rsp, "SUPI", (uint8_t *)imsi, sizeof(imsi) - 1);
	id.len = rsp_hex(rsp, "AF_ID", id.octets, sizeof(id.octets));
	assert_int_equal(akma_tid(kausf, imsi, key), 0);
	assert_field(rsp, "A_TID", key, sizeof(key));
	assert_int_equal(akma_anchor(kausf, imsi, key), 0);
	assert_field(rsp, "KAKMA", key, sizeof(key));
	assert_int_equal(akma_application_key(key, &id, key), 0);
	assert_field(rsp, "KAF", key, sizeof(key));
}

static const struct vectors akma = {
	"akma", check_akma,
	"KAUSF = 0123456789abcdeffedcba98765432100f1e2d3c4b5a69788796a5b4"
	"c3d2e1f0\n"
	"SUPI = 303031303130303030303030303031\n"
	"AF_ID = 6166312e6578616d706c652e636f6d0100000007\n"
	"KAKMA = 321baa44a438e4278b93ac0d067469b423d50d7edb72070dd7bb977d"
	"84beb741\n"
	"A_TID = 3855c8474cff2448781f8d7b178e626791130c2d89bc1a39f1cb8368"
	"73885f05\n"
	"KAF = 97a88d6e8d852a29a1fb2b69416bc8ab112be78f35979fe119bdd9ebd4"
	"172660\n"
};

static void check_damage(const struct gpi_keys *keys, uint8_t *octets,
			 size_t len)
{
	struct gpi gpi;

	for (size_t cut = 0; cut < len; cut++) {
		assert_non_null(gpi_open(&gpi, keys, octets, cut));
		octets[cut] ^= 0x02;
		assert_non_null(gpi_open(&gpi, keys, octets, len));
		octets[cut] ^= 0x02;
	}
	assert_non_null(gpi_open(&gpi, keys, octets, len + 1));
}

static void check_gpi(const struct rsp *rsp)
{
	uint8_t ks[GBA_KS_LEN], octets[GPI_MAX] = {}, key[GBA_KEY_LEN];
	struct gpi gpi = { .expiry = (int64_t)rsp_decimal(rsp, "EXPIRY") }, got;
	const char *impi = rsp_text(rsp, "IMPI");
	struct aka_secret secret = {};
	struct aka_result result;
	struct gpi_keys keys;
	int len;

	rsp_hex_exact(rsp, "K", secret.k, 16);
	rsp_hex_exact(rsp, "OPC", secret.opc, 16);
	rsp_hex_exact(rsp, "RAND", gpi.rand, AKA_RAND_LEN);
	gpi.naf_id.len = rsp_hex(rsp, "NAF_ID", gpi.naf_id.octets, 255);
	snprintf(gpi.app_label, GBA_NAME_SIZE, "%s", rsp_text(rsp, "APP_LBL"));
	snprintf(gpi.ptid, GBA_NAME_SIZE, "%s", rsp_text(rsp, "P_TID"));
	assert_int_equal(aka_make_autn(&secret, gpi.rand,
				       rsp_hex_number(rsp, "SQN"),
				       rsp_hex_number(rsp, "AMF"), gpi.autn,
				       &result),
			 0);
	gba_ks(result.ck, result.ik, ks);
	assert_int_equal(gpi_keys_derive(ks, gpi.rand, impi, &keys), 0);
	assert_field(rsp, "GPI_IV", keys.keys[GPI_KEY_IV], GPI_KEY_LEN);
	len = gpi_build(&gpi, &keys, octets);
	assert_true(len > 0);
	assert_field(rsp, "GPI", octets, len);

	assert_null(gpi_open(&got, &keys, octets, len));
	assert_int_equal(got.expiry, gpi.expiry);
	assert_string_equal(got.ptid, gpi.ptid);
	assert_string_equal(got.app_label, gpi.app_label);
	gba_ks_naf(ks, got.rand, impi, got.naf_id.octets, got.naf_id.len, key);
	assert_field(rsp, "KS_NAF", key, sizeof(key));
	check_damage(&keys, octets, len);
}

/* In this one the 16-bit counter wraps. */
static const struct vectors gpis = {
	"gpi", check_gpi,
	"K = 465b5ce8b199b49faa5f0a2ee238a6bc\n"
	"OPC = cd63cb71954a9f4e48a5994e37a02baf\n"
	"SQN = 000000001240\n"
	"AMF = 0000\n"
	"RAND = 2e70163b2938ccc586eba388032f7176\n"
	"IMPI = 001010123456789@ims.mnc001.mcc001.3gppnetwork.org\n"
	"APP_LBL =\n"
	"NAF_ID = 6873652e6578616d706c652e6f7267ff00000001\n"
	"EXPIRY = 1798761600\n"
	"P_TID = p-0001@hse.example.org\n"
	"GPI_IV = 1708f459d564f600ad005caec8fffffe\n"
	"KS_NAF = 5381d1c35135afef21d68ef7499c0994945af6f24aa67c9e7f59b0b"
	"848118a6e\n"
	"GPI = 102e70163b2938ccc586eba388032f71769404adf5f2eb0000dbdc2898"
	"907fb7c200c858770c512268517ab4c81e30ae4c38367a3b588a3ae48bcb54dd"
	"bf62c3d23d3118d08a620e1f12f652c8fcef061d70fe1db1a8\n"
};

static void key_lt_spans_two_eras(void **state)
{
	static const int64_t good[] = { GPI_EXPIRY_MIN, 2085978495, 2085978496,
					GPI_EXPIRY_MAX };
	struct gpi gpi = { .gba_u = true, .ptid = "p" }, got;
	struct gpi_keys keys = {};
	uint8_t octets[GPI_MAX];

	gba_naf_id_make(&gpi.naf_id, "n", gba_ua_best);
	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		gpi.expiry = good[i];
		assert_null(gpi_open(&got, &keys, octets,
				     gpi_build(&gpi, &keys, octets)));
		assert_int_equal(got.expiry, good[i]);
		assert_true(got.gba_u);
	}
	gpi.expiry++;
	assert_int_equal(gpi_build(&gpi, &keys, octets), -ERANGE);
}

static void names_follow_from_imsi_and_rand(void **state)
{
	char name[GBA_NAME_SIZE], imsi[IMSI_SIZE];
	uint8_t rand[AKA_RAND_LEN];

	gba_impi(IMSI, 2, name);
	assert_string_equal(name, IMPI);
	assert_int_equal(gba_impi_imsi(name, imsi), 0);
	assert_string_equal(imsi, IMSI);
	assert_int_equal(gba_impi_imsi(IMSI
				       "@ims.mnc002.mcc001.3gppnetwork.org",
				       imsi),
			 -EINVAL);
	gba_bsf_name("310410123456789", 3, name);
	assert_string_equal(name, "bsf.mnc410.mcc310.pub.3gppnetwork.org");
	gba_btid(zeros, "bsf.example", name);
	assert_string_equal(name, "AAAAAAAAAAAAAAAAAAAAAA==@bsf.example");
	assert_string_equal(gba_btid_parse(name, rand), "bsf.example");
	assert_null(gba_btid_parse("AAAAAAAAAAAAAAAAAAAAAB==@b", rand));
	assert_null(gba_btid_parse("AAAAAAAAAAAAAAAAAAAA@b", rand));
	assert_null(gba_btid_parse("AAAAAAAAAAAAAAAAAAAAAA==@b..c", rand));
	gba_tmpi(zeros, zeros, IMPI, "bsf.example", name);
	assert_string_equal(name, "WQypb+vrWmv49uh6WFg1nGQ9Mn8+qIbg"
				  "@tmpi.bsf.3gppnetwork.org");
	assert_true(gba_is_tmpi(name) && !gba_is_tmpi(IMPI));
	akma_kid(zeros, "", IMSI, 2, NULL, name);
	assert_memory_equal(name, "0.000", 5);
	assert_string_equal(name + 66, "@5gc.mnc001.mcc001.3gppnetwork.org");
}

/* The masks are the start of the hashes of sixteen zero octets. */
static void gba_u_masks_only_the_mac(void **state)
{
	uint8_t autn[AKA_AUTN_LEN] = {}, want[AKA_AUTN_LEN];

	gba_u_mask_autn(autn, zeros, GBA_U_SHA1);
	rsp_unhex("0000000000000000e129f27c5103bc5c", want, sizeof(want));
	assert_memory_equal(autn, want, sizeof(want));
	gba_u_mask_autn(autn, zeros, GBA_U_SHA1);
	gba_u_mask_autn(autn, zeros, GBA_U_SHA256);
	rsp_unhex("0000000000000000374708fff7719dd5", want, sizeof(want));
	assert_memory_equal(autn, want, sizeof(want));
}

/* The first answer is that of RFC 2617 3.5. */
static void digest_gives_known_answers(void **state)
{
	struct digest_input input = { "Circle Of Life", 14, "GET", "body", 4 };
	char buffer[DIGEST_HEADER_SIZE];
	struct digest d;

	assert_null(
		digest_parse(&d, DIGEST_CREDENTIALS,
			     "digest username=\"Mufasa\",, x = y, "
			     "REALM=\"testrealm@host.com\", qop=auth, "
			     "nonce=\"dcd98b7102dd2f0e8b11d0f600bfb0c093\", "
			     "uri=\"/dir/index.html\", nc=00000001, "
			     "cnonce=\"0a4f113b\"",
			     buffer));
	assert_true(digest_verify(&d, &input,
				  "6629fae49393a05397450978507c4ef1"));
	assert_false(digest_verify(&d, &input,
				   "6629fae49393a05397450978507c4ef0"));
	d.qop = DIGEST_AUTH_INT;
	input.method = "";
	assert_true(digest_verify(&d, &input,
				  "5e7a6d44b1ea430adcaac8cdf86584cb"));
	d.cnonce = NULL;
	assert_int_equal(digest_compute(&d, &input, buffer), -EINVAL);
}

static void digest_headers_keep_text_as_text(void **state)
{
	static const char *const bad[] = {
		NULL,
		"Basic a=b",
		"Digest a",
		"Digest a=",
		"Digest a=\"b",
		"Digest a=\"b\\",
		"Digest nc=1, nc=1",
		"Digest a=b c=d",
		"Digest a=\"\r\n\"",
	};
	char value[DIGEST_HEADER_SIZE], buffer[DIGEST_HEADER_SIZE];
	struct digest d = { .realm = "a\", b=\\", .qop = "auth, auth-int" };

	assert_int_equal(digest_write(&d, DIGEST_CREDENTIALS, value), -EINVAL);
	assert_int_equal(digest_write(&d, DIGEST_CHALLENGE, value), 0);
	assert_null(digest_parse(&d, DIGEST_CHALLENGE, value, buffer));
	assert_string_equal(d.realm, "a\", b=\\");
	assert_true(digest_offers_qop(d.qop, DIGEST_AUTH_INT));
	assert_false(digest_offers_qop(DIGEST_AUTH_INT, "auth"));
	d.realm = "a\r\nb";
	assert_int_equal(digest_write(&d, DIGEST_CHALLENGE, value), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_non_null(digest_parse(&d, DIGEST_CHALLENGE, bad[i],
					     buffer));
}

static void an_aka_nonce_needs_rand_and_autn(void **state)
{
	uint8_t one[16] = { 1 }, two[16] = { 2 }, rand[16], autn[16];
	char nonce[DIGEST_AKA_NONCE_SIZE];

	assert_int_equal(digest_aka_nonce(one, two, "data", 4, nonce), 0);
	assert_int_equal(digest_aka_nonce_parse(nonce, rand, autn), 0);
	assert_true(rand[0] == 1 && autn[0] == 2);
	nonce[40] = '\0';
	assert_int_equal(digest_aka_nonce_parse(nonce, rand, autn), -EINVAL);
	assert_int_equal(digest_auts_parse(nonce, rand), -EINVAL);
	assert_int_equal(digest_auts_parse(base64_encode(nonce, two, 14), rand),
			 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		VECTOR_TESTS(ks_naf),
		VECTOR_TESTS(akma),
		VECTOR_TESTS(gpis),
		cmocka_unit_test(key_lt_spans_two_eras),
		cmocka_unit_test(names_follow_from_imsi_and_rand),
		cmocka_unit_test(gba_u_masks_only_the_mac),
		cmocka_unit_test(digest_gives_known_answers),
		cmocka_unit_test(digest_headers_keep_text_as_text),
		cmocka_unit_test(an_aka_nonce_needs_rand_and_autn),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
