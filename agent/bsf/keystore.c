// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "bsf/keystore.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/queue.h>
#include <time.h>
#include <unistd.h>

#include "auc/db.h"
#include "base/error.h"
#include "base/file.h"
#include "base/log.h"
#include "base/wipe.h"
#include "base/worker.h"

#define BATCH_MAX 512
#define SWEEP_SECONDS 60
#define SWEEP_ROWS 2000
/* A TMPI hides the IMPI of a UE that comes back within this time. */
#define IDENTITY_SECONDS (400 * 86400LL)

static const struct db_schema schema = {
	.file = "bsf.db",
	.application_id = 0x42425346, /* "BBSF" */
	.version = 1,
	.sql = "CREATE TABLE bootstrap (subscriber TEXT PRIMARY KEY,"
	       " impi TEXT NOT NULL, imsi TEXT NOT NULL,"
	       " key_revision INTEGER NOT NULL, btid TEXT NOT NULL UNIQUE,"
	       " tmpi TEXT UNIQUE, rand BLOB NOT NULL, ks BLOB,"
	       " gba_u INTEGER NOT NULL, created INTEGER NOT NULL,"
	       " expires INTEGER NOT NULL, guss TEXT);"
	       "CREATE INDEX live ON bootstrap (expires) WHERE ks IS NOT NULL;"
	       "CREATE INDEX dead ON bootstrap (expires) WHERE ks IS NULL;",
};

struct change {
	STAILQ_ENTRY(change) link;
	keystore_fn *done;
	void *arg;
	struct bootstrap
		bootstrap; /* Without a key, it wipes the stored one. */
};

STAILQ_HEAD(change_list, change);

struct keystore {
	int lock;
	struct db reader;
	struct worker *worker;
	struct event *timer;
	struct change_list waiting;
	unsigned int outstanding;
	bool busy, sweep_due;

	/* These are the worker's while it is busy. */
	struct job job;
	struct db writer;
	struct change_list batch;
	bool sweeping, failed;
	struct error error;
};

static int apply(struct db *db, const struct bootstrap *b, struct error *err)
{
	if (!b->has_ks)
		return db_run(db, err,
			      "UPDATE bootstrap SET ks = NULL, guss = NULL"
			      " WHERE subscriber = ?",
			      "s", subject_name(&b->subject));
	return db_run(
		db, err,
		"INSERT OR REPLACE INTO bootstrap"
		" VALUES (?, ?, ?, ?, ?, nullif(?, ''), ?, ?, ?, ?, ?, ?)",
		"sssissbbiiis", subject_name(&b->subject), b->subject.impi,
		b->subject.imsi, (int64_t)b->subject.key_revision, b->btid,
		b->tmpi, b->rand, sizeof(b->rand), b->ks, sizeof(b->ks),
		(int64_t)b->gba_u, b->created, b->expires, b->guss);
}

/* Leaves @sweeping set if there is more to do. */
static int sweep(struct keystore *store)
{
	struct db *db = &store->writer;
	int64_t now = time(NULL);
	int rows;

	if (db_run(db, &store->error,
		   "UPDATE bootstrap SET ks = NULL, guss = NULL WHERE rowid IN"
		   " (SELECT rowid FROM bootstrap"
		   "  WHERE ks IS NOT NULL AND expires <= ? LIMIT ?)",
		   "ii", now, (int64_t)SWEEP_ROWS))
		return -1;
	rows = sqlite3_changes(db->handle);
	if (db_run(db, &store->error,
		   "DELETE FROM bootstrap WHERE rowid IN"
		   " (SELECT rowid FROM bootstrap"
		   "  WHERE ks IS NULL AND expires <= ? LIMIT ?)",
		   "ii", (int64_t)(now - IDENTITY_SECONDS),
		   (int64_t)SWEEP_ROWS))
		return -1;
	store->sweeping = rows + sqlite3_changes(db->handle) >= SWEEP_ROWS;
	return 0;
}

static int commit_batch(struct keystore *store)
{
	struct db *db = &store->writer;
	struct change *change;

	if (db_run(db, &store->error, "BEGIN IMMEDIATE", ""))
		return -1;
	STAILQ_FOREACH(change, &store->batch, link) {
		if (apply(db, &change->bootstrap, &store->error))
			return -1;
	}
	if (store->sweeping && sweep(store))
		return -1;
	return db_run(db, &store->error, "COMMIT", "");
}

static void run_batch(struct job *job)
{
	struct keystore *store = container_of(job, struct keystore, job);
	bool swept = store->sweeping;

	store->failed = commit_batch(store);
	if (store->failed) {
		db_rollback(&store->writer);
		store->sweeping = false;
	} else if (swept && !store->sweeping) {
		/* The log still holds the keys that are gone. */
		sqlite3_wal_checkpoint_v2(store->writer.handle, "main",
					  SQLITE_CHECKPOINT_TRUNCATE, NULL,
					  NULL);
	}
}

static struct change *pop(struct change_list *list)
{
	struct change *change = STAILQ_FIRST(list);

	if (change)
		STAILQ_REMOVE_HEAD(list, link);
	return change;
}

static void start_batch(struct keystore *store)
{
	struct change *change;

	if (store->busy || (STAILQ_EMPTY(&store->waiting) && !store->sweep_due))
		return;
	for (int i = 0; i < BATCH_MAX && (change = pop(&store->waiting)); i++)
		STAILQ_INSERT_TAIL(&store->batch, change, link);
	store->sweeping = store->sweep_due;
	store->sweep_due = false;
	store->busy = true;
	worker_submit(store->worker, &store->job);
}

static void finish_batch(struct job *job)
{
	struct keystore *store = container_of(job, struct keystore, job);
	struct change *change;

	if (store->failed)
		log_error_limited("%s", store->error.text);
	while ((change = pop(&store->batch))) {
		store->outstanding--;
		change->done(change->arg,
			     store->failed ? store->error.text : NULL);
		wiping_free(change);
	}
	store->sweep_due |= store->sweeping && store->timer;
	store->busy = false;
	start_batch(store);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct keystore *store = arg;

	store->sweep_due = true;
	start_batch(store);
}

int keystore_put(struct keystore *store, const struct bootstrap *bootstrap,
		 keystore_fn *done, void *arg)
{
	struct change *change = NULL;

	if (store->outstanding < KEYSTORE_QUEUE_MAX)
		change = malloc(sizeof(*change));
	if (!change)
		return -1;
	change->done = done;
	change->arg = arg;
	change->bootstrap = *bootstrap;
	STAILQ_INSERT_TAIL(&store->waiting, change, link);
	store->outstanding++;
	start_batch(store);
	return 0;
}

int keystore_wipe(struct keystore *store, const struct subject *subject,
		  keystore_fn *done, void *arg)
{
	return keystore_put(store, &(struct bootstrap){ .subject = *subject },
			    done, arg);
}

static bool read_row(sqlite3_stmt *row, struct bootstrap *out)
{
	int ks_len = db_get_blob(row, 7, out->ks, sizeof(out->ks));

	out->subject.key_revision = sqlite3_column_int64(row, 3);
	out->has_ks = ks_len;
	out->gba_u = sqlite3_column_int(row, 8);
	out->created = sqlite3_column_int64(row, 9);
	out->expires = sqlite3_column_int64(row, 10);
	return (!ks_len || ks_len == sizeof(out->ks)) &&
	       db_get_text(row, 1, out->subject.impi, GBA_NAME_SIZE) > 0 &&
	       db_get_text(row, 2, out->subject.imsi, IMSI_SIZE) >= 0 &&
	       db_get_text(row, 4, out->btid, GBA_NAME_SIZE) > 0 &&
	       db_get_text(row, 5, out->tmpi, GBA_NAME_SIZE) >= 0 &&
	       db_get_blob(row, 6, out->rand, AKA_RAND_LEN) == AKA_RAND_LEN &&
	       db_get_text(row, 11, out->guss, GUSS_SIZE) >= 0;
}

static int find(struct db *db, const char *sql, const char *id,
		struct bootstrap *out, struct error *err)
{
	sqlite3_stmt *row = db_query(db, err, sql, "s", id);
	int ret = db_step(db, row, err);

	if (ret <= 0)
		return ret;
	if (!read_row(row, out))
		ret = error_set(err, "%s: the entry for %s is damaged",
				db->path, id);
	sqlite3_reset(row);
	return ret;
}

int keystore_find_btid(struct keystore *store, const char *btid,
		       struct bootstrap *out, struct error *err)
{
	return find(&store->reader, "SELECT * FROM bootstrap WHERE btid = ?",
		    btid, out, err);
}

int keystore_find_tmpi(struct keystore *store, const char *tmpi,
		       struct bootstrap *out, struct error *err)
{
	return find(&store->reader, "SELECT * FROM bootstrap WHERE tmpi = ?",
		    tmpi, out, err);
}

/* The subscriber store makes its files under the same lock. */
static int create(const char *dir, struct error *err)
{
	int lock = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC), ret;

	if (lock < 0)
		return error_errno(err, "cannot open %s", dir);
	ret = flock(lock, LOCK_EX) ? error_errno(err, "cannot lock %s", dir) :
				     db_create(dir, &schema, err);
	close(lock);
	return ret;
}

static int open_files(struct keystore *store, const char *state_dir,
		      struct error *err)
{
	char dir[PATH_MAX];

	if (file_make_dir(state_dir, err))
		return -1;
	if (!realpath(state_dir, dir))
		return error_errno(err, "%s", state_dir);
	store->lock = file_lock(dir, "bsf.lock", err);
	if (store->lock < 0 && errno == EWOULDBLOCK)
		return error_set(err, "another best-bsf is using %s", dir);
	if (store->lock < 0 || create(dir, err) ||
	    db_open(&store->writer, dir, &schema, err) ||
	    db_open(&store->reader, dir, &schema, err))
		return -1;
	sqlite3_busy_timeout(store->reader.handle, 0);
	sqlite3_busy_timeout(store->writer.handle, 1000);
	return 0;
}

struct keystore *keystore_open(struct event_base *base, const char *state_dir,
			       struct error *err)
{
	struct keystore *store = calloc(1, sizeof(*store));

	if (store) {
		store->lock = -1;
		store->job = (struct job){ .run = run_batch,
					   .done = finish_batch };
		STAILQ_INIT(&store->waiting);
		STAILQ_INIT(&store->batch);
		store->timer = event_new(base, -1, EV_PERSIST, on_timer, store);
	}
	if (!store || !store->timer ||
	    event_add(store->timer, &(struct timeval){ SWEEP_SECONDS, 0 }))
		error_set(err, "out of memory");
	else if (!open_files(store, state_dir, err))
		store->worker = worker_open(base, err);
	if (!store || !store->worker) {
		keystore_close(store);
		return NULL;
	}
	on_timer(-1, 0, store);
	return store;
}

void keystore_close(struct keystore *store)
{
	if (!store)
		return;
	if (store->timer)
		event_free(store->timer);
	store->timer = NULL;
	if (store->worker)
		worker_close(store->worker);
	db_close(&store->reader);
	db_close(&store->writer);
	if (store->lock >= 0)
		close(store->lock);
	free(store);
}
