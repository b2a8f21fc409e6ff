/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The bootstrapped keys, in bsf.db: each subscriber's last one. Reading never
 * waits for a writer, and a thread commits many changes with one flush.
 */
#ifndef BEST_BSF_KEYSTORE_H
#define BEST_BSF_KEYSTORE_H

#include "auc/gba_profile.h"
#include "bsf/subject.h"

struct event_base;
struct keystore;

#define KEYSTORE_QUEUE_MAX 4096

/* Wipe it after use. Times are in seconds since 1970. */
struct bootstrap {
	struct subject subject;
	char btid[GBA_NAME_SIZE];
	char tmpi[GBA_NAME_SIZE]; /* Empty if the UE does not use one. */
	uint8_t rand[AKA_RAND_LEN];
	uint8_t ks[GBA_KS_LEN];
	bool has_ks; /* The rest outlives the key. */
	bool gba_u;
	int64_t created, expires;
	char guss[GUSS_SIZE];
};

/* Only one process at a time can have it. */
struct keystore *keystore_open(struct event_base *base, const char *state_dir,
			       struct error *err);
/* Finishes the changes that wait, and calls their callbacks. */
void keystore_close(struct keystore *store);

/* These return 1, 0 if there is none, or -1. */
int keystore_find_btid(struct keystore *store, const char *btid,
		       struct bootstrap *out, struct error *err);
int keystore_find_tmpi(struct keystore *store, const char *tmpi,
		       struct bootstrap *out, struct error *err);

/* Comes once and later: with NULL if the change is on disk. */
typedef void keystore_fn(void *arg, const char *failure);

/* These return 0, or -1 with no callback if too many changes wait. */
int keystore_put(struct keystore *store, const struct bootstrap *bootstrap,
		 keystore_fn *done, void *arg);
int keystore_wipe(struct keystore *store, const struct subject *subject,
		  keystore_fn *done, void *arg);

#endif
