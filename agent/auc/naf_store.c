// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A Push-NAF's SAs, which several processes may share. A thread does the work. */
#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include "auc/db.h"
#include "auc/naf_client.h"
#include "base/file.h"
#include "base/log.h"
#include "base/worker.h"

#define JOBS_MAX 4096
#define SWEEP_SECONDS 10
#define SWEEP_ROWS 4096

/* The number gives the order of age. The count spares a scan for each SA. */
static const struct db_schema schema = {
	.file = "pushed.db",
	.application_id = 0x424e4146, /* "BNAF" */
	.version = 1,
	.sql = "CREATE TABLE sa (number INTEGER PRIMARY KEY,"
	       " ptid TEXT NOT NULL UNIQUE, naf_id BLOB NOT NULL,"
	       " impi TEXT NOT NULL, public_id TEXT NOT NULL,"
	       " rand BLOB NOT NULL, key BLOB NOT NULL,"
	       " expiry INTEGER NOT NULL);"
	       "CREATE INDEX sa_owner ON sa (impi, public_id);"
	       "CREATE INDEX sa_expiry ON sa (expiry);"
	       "CREATE TABLE total (count INTEGER NOT NULL);"
	       "INSERT INTO total VALUES (0);"
	       "CREATE TRIGGER added AFTER INSERT ON sa BEGIN"
	       " UPDATE total SET count = count + 1; END;"
	       "CREATE TRIGGER removed AFTER DELETE ON sa BEGIN"
	       " UPDATE total SET count = count - 1; END;",
};

struct naf_store {
	struct naf_client client;
	struct db db;
	uint32_t max;
	struct worker *worker;
	struct event *sweep;
	unsigned int jobs;
	bool closing;
};

struct store_job {
	struct job job;
	struct naf_store *store;
	struct naf_call *call; /* NULL for a sweep. */
	enum naf_status status;
	struct error why;
};

static bool read_row(sqlite3_stmt *row, struct naf_sa *sa)
{
	sa->expiry = sqlite3_column_int64(row, 4);
	return db_get_text(row, 0, sa->identity, GBA_NAME_SIZE) >= 0 &&
	       db_get_text(row, 1, sa->public_id, GBA_NAME_SIZE) >= 0 &&
	       db_get_blob(row, 2, sa->rand, AKA_RAND_LEN) == AKA_RAND_LEN &&
	       db_get_blob(row, 3, sa->key, GBA_KEY_LEN) == GBA_KEY_LEN &&
	       sa->expiry > 0;
}

static enum naf_status find(struct db *db, struct naf_sa *sa, struct error *err)
{
	sqlite3_stmt *row =
		db_query(db, err,
			 "SELECT impi, public_id, rand, key, expiry FROM sa"
			 " WHERE ptid = ? AND naf_id = ?",
			 "sb", sa->name, sa->naf_id.octets,
			 (size_t)sa->naf_id.len);
	int ret = db_step(db, row, err);

	if (!ret) {
		error_set(err, "no such key is kept for this NAF_Id");
		return NAF_NO_KEY;
	}
	if (ret > 0) {
		if (!read_row(row, sa))
			ret = error_set(err, "%s has a damaged key", db->path);
		sqlite3_reset(row);
	}
	return ret < 0 ? NAF_UNAVAILABLE : NAF_OK;
}

static int drop_expired(struct db *db, struct error *err)
{
	return db_run(db, err,
		      "DELETE FROM sa WHERE number IN"
		      " (SELECT number FROM sa WHERE expiry <= ? LIMIT ?)",
		      "ii", (int64_t)time(NULL), (int64_t)SWEEP_ROWS);
}

static int make_room(struct naf_store *store, const struct naf_sa *sa,
		     struct error *err)
{
	struct db *db = &store->db;
	sqlite3_stmt *row;
	int64_t count;
	int ret;

	if (drop_expired(db, err) ||
	    db_run(db, err,
		   "DELETE FROM sa WHERE number IN (SELECT number FROM sa"
		   " WHERE impi = ? AND public_id = ? AND naf_id = ?"
		   " ORDER BY number DESC LIMIT -1 OFFSET ?)",
		   "ssbi", sa->identity, sa->public_id, sa->naf_id.octets,
		   (size_t)sa->naf_id.len,
		   (int64_t)NAF_STORE_PER_SUBSCRIBER - 1))
		return -1;
	row = db_query(db, err, "SELECT count FROM total", "");
	ret = db_step(db, row, err);
	if (ret <= 0)
		return ret ?: error_set(err, "%s is damaged", db->path);
	count = sqlite3_column_int64(row, 0);
	sqlite3_reset(row);
	if (count >= store->max)
		return error_set(err, "%s is full: max-pushed is %u", db->path,
				 store->max);
	return 0;
}

static enum naf_status add(struct naf_store *store, const struct naf_sa *sa,
			   struct error *err)
{
	struct db *db = &store->db;

	if (!db_exec(db, "BEGIN IMMEDIATE", err) &&
	    !make_room(store, sa, err) &&
	    !db_run(db, err,
		    "INSERT INTO sa VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
		    "sbssbbi", sa->name, sa->naf_id.octets,
		    (size_t)sa->naf_id.len, sa->identity, sa->public_id,
		    sa->rand, sizeof(sa->rand), sa->key, sizeof(sa->key),
		    sa->expiry) &&
	    !db_exec(db, "COMMIT", err))
		return NAF_OK;
	db_rollback(db);
	return NAF_UNAVAILABLE;
}

/* A deleted key stays in the write-ahead log until that is emptied. */
static enum naf_status sweep(struct db *db, struct error *err)
{
	if (drop_expired(db, err) ||
	    (sqlite3_changes(db->handle) &&
	     db_exec(db, "PRAGMA wal_checkpoint(TRUNCATE)", err)))
		return NAF_UNAVAILABLE;
	return NAF_OK;
}

static void run_job(struct job *base)
{
	struct store_job *job = container_of(base, struct store_job, job);
	struct naf_call *call = job->call;

	if (!call)
		job->status = sweep(&job->store->db, &job->why);
	else if (call->keep)
		job->status = add(job->store, &call->result.sa, &job->why);
	else
		job->status = find(&job->store->db, &call->result.sa,
				   &job->why);
}

static void end_job(struct job *base)
{
	struct store_job *job = container_of(base, struct store_job, job);

	job->store->jobs--;
	if (job->call && !job->store->closing) {
		job->call->why = job->why;
		naf_call_end(job->call, job->status);
	} else if (job->status == NAF_UNAVAILABLE) {
		log_error_limited("%s", job->why.text);
	}
	free(job);
}

static int store_start(struct naf_client *client, struct naf_call *call)
{
	struct naf_store *store = container_of(client, struct naf_store,
					       client);
	struct store_job *job;

	if (store->jobs == JOBS_MAX)
		return -ENOBUFS;
	job = malloc(sizeof(*job));
	if (!job)
		return -ENOMEM;
	*job = (struct store_job){ .job = { run_job, end_job },
				   .store = store,
				   .call = call };
	store->jobs++;
	worker_submit(store->worker, &job->job);
	return 0;
}

static void on_sweep(evutil_socket_t fd, short what, void *arg)
{
	struct naf_store *store = arg;

	if (!store->jobs)
		store_start(&store->client, NULL);
}

static void store_close(struct naf_client *client)
{
	struct naf_store *store = container_of(client, struct naf_store,
					       client);

	store->closing = true;
	if (store->sweep)
		event_free(store->sweep);
	worker_close(store->worker);
	db_close(&store->db);
	free(store);
}

/* SQLite is told to follow no link, so the directory's own are resolved here. */
static int open_db(struct db *db, const char *state_dir, struct error *err)
{
	char dir[PATH_MAX];
	int lock, ret;

	if (file_make_dir(state_dir, err))
		return -1;
	if (!realpath(state_dir, dir))
		return error_errno(err, "%s", state_dir);
	lock = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (lock < 0)
		return error_errno(err, "cannot open %s", dir);
	if (flock(lock, LOCK_EX))
		ret = error_errno(err, "cannot lock %s", dir);
	else
		ret = db_create(dir, &schema, err);
	close(lock);
	return ret ? -1 : db_open(db, dir, &schema, err);
}

struct naf_client *naf_store_open(struct event_base *base, const char *dir,
				  uint32_t max, struct error *err)
{
	static const struct timeval period = { .tv_sec = SWEEP_SECONDS };
	struct naf_store *store = calloc(1, sizeof(*store));

	if (!store) {
		error_set(err, "out of memory");
		return NULL;
	}
	store->client = (struct naf_client){ store_start, store_close };
	store->max = max;
	store->sweep = event_new(base, -1, EV_PERSIST, on_sweep, store);
	if (!store->sweep || event_add(store->sweep, &period))
		error_set(err, "out of memory");
	else if (!open_db(&store->db, dir, err))
		store->worker = worker_open(base, err);
	if (store->worker)
		return &store->client;
	store_close(&store->client);
	return NULL;
}
