// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* GBA_U on a physical card, whose answers the test dictates. */
#include <string.h>

#include "base/error.h"
#include "usim/gba.h"
#include "vectors.h"

#define SIXTEEN "000102030405060708090a0b0c0d0e0f"
#define HAS_GBA "000000000000000008"

static struct usim_answer answer;
static struct error why;
static uint8_t file[64], reply[64];
static size_t file_len, reply_len;
static unsigned int challenges;

static int transmit(struct apdu_link *link, const uint8_t *command, size_t len,
		    uint8_t response[APDU_RESPONSE_MAX], struct error *err)
{
	const uint8_t fcp[] = { 0x62, 4, 0x80, 2, 0, file_len, 0x90, 0 };

	if (command[1] == INS_SELECT) {
		memcpy(response, fcp, sizeof(fcp));
		return sizeof(fcp);
	}
	if (command[1] == INS_READ_BINARY) {
		memcpy(mempcpy(response, file, file_len), fcp + 6, 2);
		return (int)file_len + 2;
	}
	challenges++;
	memcpy(response, reply, reply_len);
	return (int)reply_len;
}

static void dictate(const char *content, const char *response)
{
	file_len = rsp_unhex(content, file, sizeof(file));
	reply_len = rsp_unhex(response, reply, sizeof(reply));
	challenges = 0;
}

static enum usim_status run(enum usim_gba_op op)
{
	struct uicc uicc = { .link.transmit = transmit };
	struct usim_gba command = { .op = op, .impi = "i", .btid = "b@b" };

	rsp_unhex(SIXTEEN, command.rand, AKA_RAND_LEN);
	answer = (struct usim_answer){};
	return gba_uicc_run(&uicc, &command, &answer, &why);
}

static void assert_only_whole(enum usim_gba_op op, enum usim_status status)
{
	assert_int_equal(run(op), status);
	while (reply_len-- > 2) {
		memmove(reply + reply_len - 2, reply + reply_len - 1, 2);
		assert_int_equal(run(op), USIM_UNAVAILABLE);
	}
}

static void only_whole_answers_count(void **state)
{
	dictate(HAS_GBA, "db04010203049000");
	assert_only_whole(USIM_GBA_BOOTSTRAP, USIM_OK);
	dictate(HAS_GBA, "dc0e0102030405060708090a0b0c0d0e9000");
	assert_only_whole(USIM_GBA_BOOTSTRAP, USIM_RESYNC);
	dictate(HAS_GBA, "9862");
	assert_only_whole(USIM_GBA_BOOTSTRAP, USIM_BAD_MAC);
	dictate("10" SIXTEEN, "db20" SIXTEEN SIXTEEN "9000");
	assert_only_whole(USIM_GBA_DERIVE, USIM_OK);
}

static void a_card_without_the_service_is_not_challenged(void **state)
{
	dictate("fffffffffffffffff7", "9000");
	assert_int_equal(run(USIM_GBA_BOOTSTRAP), USIM_UNAVAILABLE);
	assert_true(answer.no_gba_u && !challenges);
}

static void the_ks_of_another_bootstrapping_is_not_used(void **state)
{
	dictate("10ff" SIXTEEN, "db20" SIXTEEN SIXTEEN "9000");
	assert_int_equal(run(USIM_GBA_DERIVE), USIM_UNAVAILABLE);
	assert_true(answer.no_ks && !challenges);
	dictate("10" SIXTEEN, "6985");
	assert_int_equal(run(USIM_GBA_DERIVE), USIM_UNAVAILABLE);
	assert_true(answer.no_ks);
}

static void a_b_tid_is_written_only_if_it_fits(void **state)
{
	dictate("10" SIXTEEN "ffffffff", "9000");
	assert_int_equal(run(USIM_GBA_RECORD), USIM_UNAVAILABLE);
	dictate("10" SIXTEEN "ffffffffff", "9000");
	assert_int_equal(run(USIM_GBA_RECORD), USIM_OK);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_whole_answers_count),
		cmocka_unit_test(a_card_without_the_service_is_not_challenged),
		cmocka_unit_test(the_ks_of_another_bootstrapping_is_not_used),
		cmocka_unit_test(a_b_tid_is_written_only_if_it_fits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
