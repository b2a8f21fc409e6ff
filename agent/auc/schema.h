/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The store's files. Private to this directory.
 *
 * SQLite lets in one writer at a time, so the SQNs that have been issued are in
 * a database of their own: no import, however long, holds up a vector. A
 * subscriber's SQN is the higher of the two that the databases have.
 */
#ifndef BEST_AUC_SCHEMA_H
#define BEST_AUC_SCHEMA_H

#include <stdint.h>

#include "auc/db.h"
#include "auc/subscriber.h"

/*
 * A writer holds this open during its transaction. Its closing wakes the
 * watchers, even if the writer is killed just after the commit.
 */
#define STORE_BELL "subscribers.bell"

struct store {
	char dir[PATH_MAX]; /* Empty if the store is temporary. */
	struct db subscribers;
	struct db sqns;
	/* During a transaction. */
	int bell;
	int64_t revision;
};

int store_last_revision(struct store *store, int64_t *revision,
			struct error *err);

/* @sql gives one text in each row, and has a parameter unless @imsi is NULL. */
int store_each_text(struct store *store, const char *sql, const char *imsi,
		    store_text_fn *fn, void *arg, struct error *err);

/* Marks a subscriber as changed, and fails if there is none. */
int store_touch(struct store *store, const char *imsi, struct error *err);

/* Raises @sqn to the last one that was issued to @imsi. */
int store_issued_sqn(struct store *store, const char *imsi, uint64_t *sqn,
		     struct error *err);

#endif
