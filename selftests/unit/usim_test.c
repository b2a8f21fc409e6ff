// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "card.h"

#include <fcntl.h>

#include "auc/suci_key.h"
#include "base/hex.h"
#include "usim/sqn.h"

#define SQN_FILE "ue/usim-" IMSI ".sqn"
#define SQN(seq, ind) ((uint64_t)(seq) << 5 | (ind))

static const uint8_t rand_[AKA_RAND_LEN] = { 1, 2, 3 };
static struct aka_result expected;
static struct usim_identity identity;

static enum usim_status challenge(struct usim *usim, uint64_t sqn)
{
	uint8_t autn[AKA_AUTN_LEN];

	assert_ok(aka_make_autn(&profile.secret, rand_, sqn, 0x8000, autn,
				&expected));
	return ask_card(usim, rand_, autn);
}

static void on_identity(void *arg, const struct usim_identity *result)
{
	identity = *result;
	error_set(&err, "%s", result->why ? result->why : "");
	answers++;
}

static enum usim_status identify(struct usim *usim)
{
	answers = 0;
	usim->ops->identify(usim, true, on_identity, NULL);
	run_until(answers);
	return identity.status;
}

static void each_ind_has_its_own_seq(void **state)
{
	struct sqn_array array;

	sqn_array_init(&array, 5, 0);
	assert_false(sqn_array_accept(&array, SQN(0, 1)));
	assert_true(sqn_array_accept(&array, SQN(9, 1)));
	assert_true(sqn_array_accept(&array, SQN(3, 31)));
	assert_false(sqn_array_accept(&array, SQN(9, 1)));
	assert_false(sqn_array_accept(&array, SQN(8, 1)));
	assert_int_equal(sqn_array_highest(&array), SQN(9, 1));
	assert_false(sqn_array_accept(&array, AKA_SQN_MAX + 1));
	assert_true(sqn_array_accept(&array, AKA_SQN_MAX));
}

static void a_challenge_is_accepted_once_across_restarts(void **state)
{
	struct usim *usim = insert_card(CARD);
	uint64_t sqn_ms;

	assert_int_equal(challenge(usim, 0xf1e8a523a36d), USIM_OK);
	assert_memory_equal(answer.ck, expected.ck, AKA_KEY_LEN);
	assert_memory_equal(answer.ik, expected.ik, AKA_KEY_LEN);
	assert_int_equal(answer.res_len, 8);
	assert_memory_equal(answer.res, expected.res, 8);
	usim->ops->close(usim);

	usim = insert_card(CARD);
	assert_int_equal(challenge(usim, 0xf1e8a523a36d), USIM_RESYNC);
	assert_int_equal(answer.res_len, 0);
	assert_ok(aka_verify_auts(&profile.secret, rand_, answer.auts,
				  &sqn_ms));
	assert_int_equal(sqn_ms, 0xf1e8a523a36d);
	assert_int_equal(challenge(usim, 0x0b604a81eca8), USIM_OK);

	write_text("card", CARD "ind-bits = 6\n");
	assert_int_equal(challenge(usim, 0x0b604a81eca8), USIM_RESYNC);
	usim->ops->close(usim);
}

static void a_wrong_key_spends_nothing(void **state)
{
	struct usim *usim = insert_card(CARD);

	profile.secret.k[0] ^= 1;
	assert_int_equal(challenge(usim, SQN(1, 0)), USIM_BAD_MAC);
	profile.secret.k[0] ^= 1;
	assert_int_equal(challenge(usim, SQN(1, 0)), USIM_OK);
	usim->ops->close(usim);
}

static void poke(off_t offset, uint8_t value)
{
	int fd = open(SQN_FILE, O_WRONLY);

	assert_int_equal(pwrite(fd, &value, 1, offset), 1);
	close(fd);
}

static void a_damaged_or_newer_sqn_file_is_left_alone(void **state)
{
	struct usim *usim = insert_card(CARD);

	assert_int_equal(challenge(usim, SQN(1, 0)), USIM_OK);
	poke(40, 1);
	assert_int_equal(challenge(usim, SQN(2, 0)), USIM_UNAVAILABLE);
	assert_contains(err.text, SQN_FILE ": it is damaged");
	poke(40, 0);
	poke(8, 2);
	assert_int_equal(challenge(usim, SQN(2, 0)), USIM_UNAVAILABLE);
	assert_contains(err.text, "format 2");
	poke(8, 1);
	assert_int_equal(challenge(usim, SQN(1, 0)), USIM_RESYNC);
	usim->ops->close(usim);
}

static void no_key_is_given_unless_the_sqn_is_saved(void **state)
{
	static const uint8_t zeros[AKA_KEY_LEN];
	struct usim *usim = insert_card(CARD);

	assert_ok(file_make_dir(SQN_FILE ".new", &err));
	assert_int_equal(challenge(usim, SQN(1, 0)), USIM_UNAVAILABLE);
	assert_memory_equal(answer.ck, zeros, sizeof(zeros));
	usim->ops->close(usim);
}

static void a_card_can_be_inserted_swapped_and_removed(void **state)
{
	struct usim *usim = usim_open(base, "file:card", "ue", NULL, &err);

	assert_int_equal(identify(usim), USIM_UNAVAILABLE);
	assert_contains(err.text, "no SIM");
	write_text("card", CARD);
	assert_int_equal(identify(usim), USIM_OK);
	assert_string_equal(identity.imsi, IMSI);
	assert_false(identity.suci_provisioned);
	write_text("card",
		   "imsi=310410000000001\nmnc-length=3\nk=" K "\nop=" K);
	assert_int_equal(identify(usim), USIM_OK);
	assert_string_equal(identity.imsi, "310410000000001");
	assert_int_equal(identity.mnc_digits, 3);
	unlink("card");
	assert_int_equal(identify(usim), USIM_UNAVAILABLE);
	usim->ops->close(usim);
}

static void a_cancelled_operation_never_calls_back(void **state)
{
	struct usim *usim = insert_card(CARD);

	for (int i = 0; i < 2; i++) {
		usim->ops->identify(usim, false, on_identity, NULL);
		usim->ops->cancel(usim);
	}
	answer.status = USIM_UNAVAILABLE;
	assert_int_equal(challenge(usim, SQN(1, 0)), USIM_OK);
	usim->ops->identify(usim, false, on_identity, NULL);
	usim->ops->close(usim);
	assert_int_equal(answers, 1);
}

static void a_saved_home_key_reveals_the_cards_suci(void **state)
{
	for (unsigned int scheme = 1; scheme <= 2; scheme++) {
		char text[512], hex[HEX_SIZE(ECIES_PUBLIC_MAX)],
			imsi[IMSI_SIZE];
		struct suci_key made = { .id = 7 }, loaded;
		struct usim *usim;
		struct suci suci;

		assert_ok(ecies_key_generate(scheme, &made.key));
		assert_ok(suci_key_save("key", &made, &err));
		assert_ok(suci_key_load("key", &loaded, &err));
		snprintf(text, sizeof(text),
			 CARD "suci-scheme = %s\nsuci-key-id = 7\n"
			      "routing-indicator = 012\nsuci-public-key = %s\n",
			 suci_key_scheme(&made),
			 hex_encode(hex, ecies_key_public(made.key),
				    ecies_public_len(scheme)));
		usim = insert_card(text);
		assert_int_equal(identify(usim), USIM_OK);
		assert_true(identity.suci_provisioned);
		assert_ok(suci_parse(identity.suci, identity.suci_len, &suci));
		assert_int_equal(suci.scheme, scheme);
		assert_int_equal(suci.key_id, loaded.id);
		assert_string_equal(suci.routing, "012");
		assert_int_equal(suci_reveal(&suci, loaded.key, imsi), 0);
		assert_string_equal(imsi, IMSI);
		usim->ops->close(usim);
		ecies_key_free(made.key);
		ecies_key_free(loaded.key);
		unlink("key");
	}
}

static void a_malformed_card_does_not_open(void **state)
{
	static const char *const cases[][2] = {
		{ "[usim]\nk = " K "0\n", "card:2: k: expected 32 hex digits" },
		{ "[usim]\nimsi = 1e12\n", "card:2: imsi: expected 6 to 15" },
		{ "k = " K "\nopc = " K, "\"imsi\" is missing" },
		{ CARD "op = " K, "exactly one of opc and op" },
		{ CARD "algorithm = tuak", "TUAK takes topc or top" },
		{ CARD "iterations = 2", "need algorithm = tuak" },
		{ CARD "suci-scheme = a", "needs suci-public-key" },
		{ CARD "suci-public-key = " K K, "need suci-scheme" },
		{ CARD "suci-scheme=b\nsuci-key-id=1\nsuci-public-key=" K K,
		  "not a key of scheme b" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		write_text("card", cases[i][0]);
		assert_null(usim_open(base, "file:card", "ue", NULL, &err));
		assert_contains(err.text, cases[i][1]);
		assert_null(strstr(err.text, K));
	}
	assert_null(usim_open(base, "card", "ue", NULL, &err));
	assert_contains(err.text, "(known: file:PATH");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(each_ind_has_its_own_seq),
		scratch_test(a_challenge_is_accepted_once_across_restarts),
		scratch_test(a_wrong_key_spends_nothing),
		scratch_test(a_damaged_or_newer_sqn_file_is_left_alone),
		scratch_test(no_key_is_given_unless_the_sqn_is_saved),
		scratch_test(a_card_can_be_inserted_swapped_and_removed),
		scratch_test(a_cancelled_operation_never_calls_back),
		scratch_test(a_saved_home_key_reveals_the_cards_suci),
		scratch_test(a_malformed_card_does_not_open),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
