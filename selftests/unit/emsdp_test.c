// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Control messages, and the values in them. */
#include <stdlib.h>

#include "base/util.h"
#include "emsdp/session_id.h"
#include "emsdp/values.h"
#include "vectors.h"

#define SIXTEEN "00112233445566778899aabbccddeeff"

static struct message message;

/* The result lasts until the next call, and ASan guards its end. */
static struct value hex(const char *text)
{
	static uint8_t *octets;
	size_t len = strlen(text) / 2;

	free(octets);
	octets = malloc(len ? len : 1);
	return VALUE(octets, rsp_unhex(text, octets, len));
}

static const char *parse(const char *text)
{
	struct value value = hex(text);
	const char *problem = message_parse(&message, value.octets, value.len);

	return problem ? problem : "";
}

static void tlvs_come_in_any_order_and_unknown_ones_are_skipped(void **state)
{
	uint8_t built[MESSAGE_BUILT_MAX];

	assert_string_equal(parse("10030200617702ffff0200"), "");
	assert_int_equal(message.command, COMMAND_REQUEST);
	assert_null(message.tlvs[TLV_IMSI].octets);
	assert_int_equal(message_build(&message, built), 7);
	assert_memory_equal(built, "\x10\x02\x00\x03\x02\x00\x61", 7);
	assert_string_equal(parse("7f"), "");
}

static void each_fault_of_a_message_is_named(void **state)
{
	static const char *const cases[][2] = {
		{ "", "it is empty" },
		{ "8009", "a TLV is cut short" },
		{ "80090208", "a TLV is cut short" },
		{ "80090108090108", "a TLV is repeated" },
		{ "8077007700", "a TLV is repeated" },
		{ "800900", "a TLV has the wrong length" },
		{ "300b0400f11000", "a TLV has the wrong length" },
		{ "100200", "a mandatory TLV is missing" },
		{ "110400", "a mandatory TLV is missing" },
		{ "12", "a mandatory TLV is missing" },
		{ "31", "a mandatory TLV is missing" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(parse(cases[i][0]), cases[i][1]);
}

static void only_the_first_eight_hints_count(void **state)
{
	assert_string_equal(parse("20f10101f10102f10103f10104f10105"
				  "f10106f10107f10108f10109"),
			    "");
	assert_int_equal(message.hint_count, 8);
	assert_int_equal(*message.hints[7].octets, 8);
}

static void hints_and_a_gpi_are_sent_in_order(void **state)
{
	uint8_t built[MESSAGE_BUILT_MAX], hints[2][TLV_VALUE_MAX];
	struct message sent = {
		.command = COMMAND_TERMINATE,
		.tlvs[TLV_GPI] = VALUE("g", 1),
		.hints = { hint_encode(METHOD_GBA_PUSH, "p", hints[0]),
			   hint_encode(METHOD_AKMA, "a", hints[1]) },
		.hint_count = 2,
	};

	assert_int_equal(message_build(&sent, built), 12);
	assert_memory_equal(built, hex("20f1022070f1020861f20167").octets, 12);
	assert_int_equal(hint_name(hex("1070"), METHOD_GBA).len, 1);
	assert_null(hint_name(hex("0870"), METHOD_GBA).octets);
	assert_null(hint_name(hex("0070"), METHOD_GBA).octets);
	assert_null(hint_name(hex("20"), METHOD_GBA).octets);
}

static void a_peek_gives_a_whole_value_or_none(void **state)
{
	struct value whole = hex("1177000402abcd05"), found;

	for (size_t len = 0; len <= whole.len; len++) {
		found = message_peek(whole.octets, len, TLV_SERVICE_CONFIG);
		assert_ptr_equal(found.octets,
				 len < 7 ? NULL : whole.octets + 5);
		assert_int_equal(found.len, len < 7 ? 0 : 2);
	}
}

static void what_does_not_fit_is_not_built(void **state)
{
	uint8_t built[MESSAGE_BUILT_MAX], zeros[255] = {};
	struct message wrong = { .tlvs[TLV_AUTS] = VALUE(zeros, 13) };
	struct message large = { .tlvs[TLV_ENTERPRISE] = VALUE(zeros, 249) };

	while (large.hint_count < 4)
		large.hints[large.hint_count++] = VALUE(zeros, 255);
	assert_int_equal(message_build(&wrong, built), 0);
	assert_int_equal(message_build(&large, built), MESSAGE_BUILT_MAX);
	large.tlvs[TLV_ENTERPRISE].len++;
	assert_int_equal(message_build(&large, built), 0);
}

static void a_reject_without_a_reason_is_a_refusal(void **state)
{
	parse("80");
	assert_int_equal(message_reason(&message), REASON_REFUSED);
	parse("8009010e");
	assert_string_equal(reason_text(message_reason(&message)),
			    "unknown reason");
}

static void an_offer_has_each_flag_in_its_place(void **state)
{
	struct offer all = { { ~0U, ~0U, ~0U }, true, true, true, true, 0 };
	struct offer offer;
	uint8_t octets[UE_CONFIG_LEN];

	offer_encode(&all, octets);
	assert_memory_equal(octets, "\x38\x88\xdf\x9f\x3f\xfe", UE_CONFIG_LEN);

	/* Reserved bits and later octets mean nothing, and missing ones 0. */
	offer_decode(&offer, hex("3fff2060c001ff"));
	assert_int_equal(offer.sets[ALGORITHM_CIPHER], 0);
	assert_int_equal(offer.sets[ALGORITHM_INTEGRITY], 0);
	assert_int_equal(offer.sets[ALGORITHM_METHOD], 1 << METHOD_UMTS);
	offer_decode(&offer, hex("388801"));
	assert_int_equal(offer.sets[ALGORITHM_CIPHER], 1 << BEST_CIPHER_EEA2);
	assert_true(offer.control_plane && offer.user_plane);
	assert_false(offer.data_push || offer.confidential);
}

static void every_grant_reads_as_it_was_written(void **state)
{
	uint8_t octets[SERVICE_CONFIG_LEN];
	struct grant grant, again;
	enum reason reason;

	for (unsigned int i = 0; i < 10 * 8 * 9; i++) {
		grant = (struct grant){
			.suite = { i % 10, 1 + i / 10 % 8, 4, i % 7 % 5 },
			.agreement = i / 80,
			.ue_rekey = i & 1,
			.local_management = i & 2,
		};
		assert_null(grant_decode(&again, grant_encode(&grant, octets),
					 &reason));
		assert_memory_equal(&again.suite, &grant.suite,
				    sizeof(grant.suite));
		assert_int_equal(again.agreement,
				 grant.agreement == BEST_AGREEMENT_GBA_PUSH ?
					 BEST_AGREEMENT_GBA :
					 grant.agreement);
		assert_int_equal(again.ue_rekey, grant.ue_rekey);
		assert_int_equal(again.local_management,
				 grant.local_management);
	}
}

static void a_grant_that_cannot_be_used_has_a_reason(void **state)
{
	static const struct {
		const char *text;
		enum reason reason;
	} cases[] = {
		{ "", REASON_UE_INCOMPATIBLE },
		{ "0101010200800080", REASON_UE_INCOMPATIBLE }, /* Inactive. */
		{ "8102010200800080", REASON_UE_INCOMPATIBLE }, /* Not EMSDP. */
		{ "8301010200800080", REASON_UE_INCOMPATIBLE }, /* 2 ciphers. */
		{ "a101010200800080", REASON_UE_INCOMPATIBLE }, /* GEA5. */
		{ "8101014200800080", REASON_UE_INCOMPATIBLE }, /* GIA4. */
		{ "8101010400900080", REASON_UE_INCOMPATIBLE }, /* Long EIA1. */
		{ "8101010200850080", REASON_UE_INCOMPATIBLE }, /* Length 5. */
		{ "81010102008000c0", REASON_METHOD_UNSUPPORTED },
		{ "8101010200800030", REASON_METHOD_UNSUPPORTED },
		{ "8101010200800028", REASON_METHOD_UNSUPPORTED },
	};
	enum reason reason;
	struct grant grant;

	assert_null(grant_decode(&grant, hex("8101010200b4"), &reason));
	assert_int_equal(grant.suite.mac_len, 16);
	assert_int_equal(grant.agreement, BEST_AGREEMENT_UMTS);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_non_null(grant_decode(&grant, hex(cases[i].text),
					     &reason));
		assert_int_equal(reason, cases[i].reason);
	}
}

static void a_challenge_is_whole_or_names_an_existing_key(void **state)
{
	struct value value = hex("83ff" SIXTEEN "ff10" SIXTEEN "00");
	struct challenge challenge;

	for (size_t len = 0; len <= value.len; len++)
		assert_int_equal(challenge_decode(&challenge,
						  VALUE(value.octets, len),
						  BEST_AGREEMENT_EPS),
				 len == 1 || len == 36);
	challenge_decode(&challenge, VALUE(value.octets, 36),
			 BEST_AGREEMENT_EPS);
	assert_true(challenge.confirm && challenge.key_id == 3);
	assert_ptr_equal(challenge.rand, value.octets + 2);
	assert_ptr_equal(challenge.autn, value.octets + 20);

	assert_false(challenge_decode(&challenge, hex("806b"),
				      BEST_AGREEMENT_PSK));
	assert_true(challenge_decode(&challenge, hex("016b"),
				     BEST_AGREEMENT_PSK));
	assert_int_equal(challenge.key_name.len, 1);
}

static void a_number_has_one_session_id(void **state)
{
	static const uint32_t numbers[] = { 1, 127, 128, 16384, UINT32_MAX };
	static const uint8_t lengths[] = { 1, 1, 2, 3, 5 };
	struct session_id id, padded = { { 0x80, 0x01 }, 2 };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		id = session_id_from_number(numbers[i]);
		assert_int_equal(id.len, lengths[i]);
		assert_int_equal(session_id_to_number(&id), numbers[i]);
	}
	assert_int_equal(session_id_to_number(&padded), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			tlvs_come_in_any_order_and_unknown_ones_are_skipped),
		cmocka_unit_test(each_fault_of_a_message_is_named),
		cmocka_unit_test(only_the_first_eight_hints_count),
		cmocka_unit_test(hints_and_a_gpi_are_sent_in_order),
		cmocka_unit_test(a_peek_gives_a_whole_value_or_none),
		cmocka_unit_test(what_does_not_fit_is_not_built),
		cmocka_unit_test(a_reject_without_a_reason_is_a_refusal),
		cmocka_unit_test(an_offer_has_each_flag_in_its_place),
		cmocka_unit_test(every_grant_reads_as_it_was_written),
		cmocka_unit_test(a_grant_that_cannot_be_used_has_a_reason),
		cmocka_unit_test(a_challenge_is_whole_or_names_an_existing_key),
		cmocka_unit_test(a_number_has_one_session_id),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
