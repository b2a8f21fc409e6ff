/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A software USIM in the file "card", and a wait for its answer. */
#ifndef BEST_SELFTESTS_CARD_H
#define BEST_SELFTESTS_CARD_H

#include "scratch.h"

#include "usim/profile.h"
#include "usim/usim.h"

#define IMSI "001010123456789"
#define K "000102030405060708090a0b0c0d0e0f"
#define OPC "f0e1d2c3b4a5968778695a4b3c2d1e0f"
#define CARD "[usim]\nimsi = " IMSI "\nk = " K "\nopc = " OPC "\n"

static struct usim_profile profile;
static struct usim_answer answer;
static int answers;

static inline struct usim *insert_card(const char *text)
{
	struct usim *usim;

	write_text("card", text);
	assert_ok(usim_profile_read("card", NULL, &profile, &err));
	usim = usim_open(base, "file:card", "ue", NULL, &err);
	assert_non_null(usim);
	return usim;
}

static inline void on_answer(void *arg, const struct usim_answer *result)
{
	answer = *result;
	error_set(&err, "%s", result->why ? result->why : "");
	answers++;
}

static inline enum usim_status ask_card(struct usim *usim, const uint8_t *rand,
					const uint8_t *autn)
{
	answers = 0;
	usim->ops->authenticate(usim, rand, autn, on_answer, NULL);
	assert_int_equal(answers, 0);
	run_until(answers);
	return answer.status;
}

#endif
