/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Presenting a PIN without ever blocking the card. Each try is on disk before
 * the card sees it, and only the card's acceptance takes it off again.
 */
#ifndef BEST_USIM_PIN_H
#define BEST_USIM_PIN_H

#include <limits.h>
#include <stdbool.h>

#define PIN_TRIES_UNKNOWN (-1)

struct error;

struct pin_keeper {
	char file[PATH_MAX]; /* Empty if there is none. */
	char state_dir[PATH_MAX];
	bool accepted; /* Set when a card has taken the PIN. */
};

enum pin_verdict {
	PIN_RIGHT,
	PIN_WRONG,
	PIN_UNSEEN, /* It did not reach the card. */
	PIN_IN_DOUBT,
};

/* @pin has 4 to 8 digits. The last two verdicts set @err. */
typedef enum pin_verdict pin_present_fn(void *arg, const char *pin,
					struct error *err);

int pin_check_file(const char *path, struct error *err);

/* Calls @present if that is safe. @tries is what the card has left. */
int pin_present(struct pin_keeper *keeper, int tries, pin_present_fn *present,
		void *arg, struct error *err);

#endif
