/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The devices that each enterprise has disabled for a service of its own:
 * TS 33.163 7.1. This is apart from the operator's subscribers, so that neither
 * party can undo what the other did.
 */
#ifndef BEST_AUC_BARRED_H
#define BEST_AUC_BARRED_H

#include <stdbool.h>

struct barred;
struct error;
struct event_base;

#define BARRED_MAX 2000000 /* Devices, for one service. */
#define BARRED_WRITES_MAX 256 /* Outstanding, for one service. */

struct barred_key {
	const char *enterprise, *service, *imsi;
};

/* The subscriber store must exist already. */
struct barred *barred_open(struct event_base *base, const char *state_dir,
			   struct error *err);

/* Finishes the outstanding writes, and calls their callbacks. Takes NULL. */
void barred_close(struct barred *barred);

/* Returns 1, 0 or -1. It never waits for a writer. */
int barred_has(struct barred *barred, const struct barred_key *key,
	       struct error *err);

/*
 * Returns -1 if too many writes wait. Otherwise calls @done from the event loop
 * once the change is on disk, with NULL, or else with why it is not.
 */
typedef void barred_fn(void *arg, const char *problem);
int barred_set(struct barred *barred, const struct barred_key *key, bool bar,
	       barred_fn *done, void *arg);

#endif
