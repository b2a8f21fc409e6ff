// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/barred.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "auc/db.h"
#include "base/error.h"
#include "base/worker.h"

#define WHERE_SERVICE " WHERE enterprise = ?1 AND service = ?2"

static const struct db_schema schema = {
	.file = "enterprise.db",
	.application_id = 0x42454e54, /* "BENT" */
	.version = 1,
	.sql = "CREATE TABLE barred (enterprise TEXT COLLATE NOCASE,"
	       " service TEXT, imsi TEXT,"
	       " PRIMARY KEY (enterprise, service, imsi)) WITHOUT ROWID;"
	       "CREATE TABLE total (enterprise TEXT COLLATE NOCASE,"
	       " service TEXT, count INTEGER NOT NULL,"
	       " PRIMARY KEY (enterprise, service)) WITHOUT ROWID;"
	       "CREATE TRIGGER added AFTER INSERT ON barred BEGIN"
	       " INSERT INTO total VALUES (new.enterprise, new.service, 1)"
	       " ON CONFLICT (enterprise, service)"
	       " DO UPDATE SET count = count + 1; END;"
	       "CREATE TRIGGER removed AFTER DELETE ON barred BEGIN"
	       " UPDATE total SET count = count - 1"
	       " WHERE enterprise = old.enterprise AND service = old.service;"
	       " END;",
};

struct barred {
	struct db reader;
	struct db writer; /* The worker's. */
	struct worker *worker;
	LIST_HEAD(, change) changes;
};

struct change {
	struct job job;
	LIST_ENTRY(change) node;
	struct barred *barred;
	struct barred_key key;
	bool bar, failed;
	struct error err;
	barred_fn *done;
	void *arg;
	char names[];
};

static int found(struct db *db, sqlite3_stmt *row, struct error *err)
{
	int ret = db_step(db, row, err);

	if (ret > 0)
		sqlite3_reset(row);
	return ret;
}

static int has(struct db *db, const struct barred_key *key, struct error *err)
{
	return found(db,
		     db_query(db, err,
			      "SELECT 1 FROM barred" WHERE_SERVICE
			      " AND imsi = ?3",
			      "sss", key->enterprise, key->service, key->imsi),
		     err);
}

int barred_has(struct barred *barred, const struct barred_key *key,
	       struct error *err)
{
	return has(&barred->reader, key, err);
}

static int add(struct db *db, const struct barred_key *key, struct error *err)
{
	int ret = has(db, key, err);

	if (ret)
		return ret;
	ret = found(db,
		    db_query(db, err,
			     "SELECT 1 FROM total" WHERE_SERVICE
			     " AND count >= ?3",
			     "ssi", key->enterprise, key->service,
			     (int64_t)BARRED_MAX),
		    err);
	if (ret > 0)
		error_set(err, "the service has %d disabled devices already",
			  BARRED_MAX);
	if (ret)
		return -1;
	return db_run(db, err, "INSERT INTO barred VALUES (?, ?, ?)", "sss",
		      key->enterprise, key->service, key->imsi);
}

static void write_change(struct job *job)
{
	struct change *change = container_of(job, struct change, job);
	const struct barred_key *key = &change->key;
	struct db *db = &change->barred->writer;
	int ret;

	if (change->bar)
		ret = add(db, key, &change->err);
	else
		ret = db_run(db, &change->err,
			     "DELETE FROM barred" WHERE_SERVICE
			     " AND imsi = ?3",
			     "sss", key->enterprise, key->service, key->imsi);
	change->failed = ret < 0;
}

static void report_change(struct job *job)
{
	struct change *change = container_of(job, struct change, job);

	LIST_REMOVE(change, node);
	change->done(change->arg, change->failed ? change->err.text : NULL);
	free(change);
}

static const char *keep(char **at, const char *text)
{
	char *copy = *at;

	*at = stpcpy(copy, text) + 1;
	return copy;
}

/* One enterprise must not be able to keep another from disabling a device. */
static bool has_room(const struct barred *barred, const char *service)
{
	const struct change *change;
	unsigned int count = 0;

	LIST_FOREACH(change, &barred->changes, node)
		count += !strcmp(change->key.service, service);
	return count < BARRED_WRITES_MAX;
}

int barred_set(struct barred *barred, const struct barred_key *key, bool bar,
	       barred_fn *done, void *arg)
{
	struct change *change;
	char *at;

	if (!has_room(barred, key->service))
		return -1;
	change = malloc(sizeof(*change) + strlen(key->enterprise) +
			strlen(key->service) + strlen(key->imsi) + 3);
	if (!change)
		return -1;
	*change = (struct change){
		.job = { .run = write_change, .done = report_change },
		.barred = barred,
		.bar = bar,
		.done = done,
		.arg = arg,
	};
	at = change->names;
	change->key.enterprise = keep(&at, key->enterprise);
	change->key.service = keep(&at, key->service);
	change->key.imsi = keep(&at, key->imsi);
	LIST_INSERT_HEAD(&barred->changes, change, node);
	worker_submit(barred->worker, &change->job);
	return 0;
}

struct barred *barred_open(struct event_base *base, const char *state_dir,
			   struct error *err)
{
	struct barred *barred = calloc(1, sizeof(*barred));
	char dir[PATH_MAX];

	if (!barred || !realpath(state_dir, dir)) {
		error_errno(err, "%s", state_dir);
	} else if (!db_create(dir, &schema, err) &&
		   !db_open(&barred->reader, dir, &schema, err) &&
		   !db_open(&barred->writer, dir, &schema, err)) {
		sqlite3_busy_timeout(barred->reader.handle, 0);
		barred->worker = worker_open(base, err);
		if (barred->worker)
			return barred;
	}
	barred_close(barred);
	return NULL;
}

void barred_close(struct barred *barred)
{
	if (!barred)
		return;
	worker_close(barred->worker);
	db_close(&barred->writer);
	db_close(&barred->reader);
	free(barred);
}
