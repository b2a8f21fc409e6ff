// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/store.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "auc/schema.h"
#include "auc/subscriber.h"
#include "base/error.h"
#include "base/file.h"
#include "base/log.h"

/*
 * A removed subscriber stays as a row without keys. Revision is that of the
 * last transaction to change a row, and one higher for each transaction.
 */
static const struct db_schema subscribers_schema = {
	.file = "subscribers.db",
	.application_id = 0x42455354, /* "BEST" */
	.version = 1,
	.sql = "CREATE TABLE subscriber ("
	       " imsi TEXT PRIMARY KEY, revision INTEGER NOT NULL,"
	       " key_revision INTEGER NOT NULL DEFAULT 0,"
	       " present INTEGER NOT NULL, enabled INTEGER NOT NULL, name TEXT,"
	       " amf INTEGER NOT NULL, sqn INTEGER NOT NULL,"
	       " algorithm INTEGER, k BLOB, opc BLOB, res_len INTEGER,"
	       " iterations INTEGER) WITHOUT ROWID;"
	       "CREATE INDEX subscriber_revision ON subscriber (revision);"
	       "CREATE UNIQUE INDEX subscriber_name ON subscriber (name)"
	       " WHERE name IS NOT NULL;"
	       "CREATE TABLE service (imsi TEXT, name TEXT,"
	       " PRIMARY KEY (imsi, name)) WITHOUT ROWID;"
	       "CREATE TABLE psk (id TEXT PRIMARY KEY, imsi TEXT NOT NULL,"
	       " key BLOB NOT NULL) WITHOUT ROWID;"
	       "CREATE INDEX psk_imsi ON psk (imsi);"
	       "CREATE TABLE gba (imsi TEXT PRIMARY KEY,"
	       " uicc INTEGER NOT NULL DEFAULT 0, guss TEXT);"
	       "CREATE TABLE public_id (id TEXT PRIMARY KEY,"
	       " imsi TEXT NOT NULL) WITHOUT ROWID;"
	       "CREATE INDEX public_id_imsi ON public_id (imsi);",
};

static const struct db_schema sqns_schema = {
	.file = "sqn.db",
	.application_id = 0x4253514e, /* "BSQN" */
	.version = 1,
	.sql = "CREATE TABLE issued (imsi TEXT PRIMARY KEY,"
	       " sqn INTEGER NOT NULL) WITHOUT ROWID;",
};

static bool is_missing(const char *dir, const struct db_schema *schema)
{
	char path[PATH_MAX];
	struct error ignored;

	return !file_join(path, dir, schema->file, &ignored) &&
	       access(path, F_OK) && errno == ENOENT;
}

static int create_files(const char *dir, struct error *err)
{
	int lock = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC), ret;

	if (lock < 0)
		return error_errno(err, "cannot open %s", dir);
	if (flock(lock, LOCK_EX)) {
		ret = error_errno(err, "cannot lock %s", dir);
	} else {
		if (is_missing(dir, &sqns_schema) &&
		    !is_missing(dir, &subscribers_schema))
			log_warn(
				"%s/%s is missing; cards will have to resynchronise",
				dir, sqns_schema.file);
		ret = db_create(dir, &sqns_schema, err) ||
		      db_create(dir, &subscribers_schema, err);
	}
	close(lock);
	return ret;
}

/* SQLite is told to follow no link, so the directory's own are resolved here. */
static int prepare_dir(struct store *store, const char *dir, struct error *err)
{
	if (file_make_dir(dir, err))
		return -1;
	if (!realpath(dir, store->dir))
		return error_errno(err, "%s", dir);
	return create_files(store->dir, err);
}

static struct store *open_in(const char *state_dir, struct error *err)
{
	struct store *store = calloc(1, sizeof(*store));
	const char *dir;

	if (!store) {
		error_set(err, "out of memory");
		return NULL;
	}
	store->bell = -1;
	dir = state_dir ? store->dir : NULL;
	if ((dir && prepare_dir(store, state_dir, err)) ||
	    db_open(&store->subscribers, dir, &subscribers_schema, err) ||
	    db_open(&store->sqns, dir, &sqns_schema, err)) {
		store_close(store);
		return NULL;
	}
	sqlite3_busy_timeout(store->subscribers.handle, 0);
	return store;
}

struct store *store_open(const char *state_dir, struct error *err)
{
	return open_in(state_dir, err);
}

struct store *store_open_existing(const char *state_dir, struct error *err)
{
	bool missing = is_missing(state_dir, &subscribers_schema);

	return open_in(missing ? NULL : state_dir, err);
}

void store_close(struct store *store)
{
	if (!store)
		return;
	db_close(&store->subscribers);
	db_close(&store->sqns);
	if (store->bell >= 0)
		close(store->bell);
	free(store);
}

int store_lookup(struct store *store, const char *imsi, const char *service,
		 struct subscriber_info *info, struct error *err)
{
	struct db *db = &store->subscribers;
	sqlite3_stmt *row = db_query(
		db, err,
		"SELECT key_revision, present, enabled, k IS NOT NULL, name,"
		" ?2 IS NULL"
		" OR NOT EXISTS (SELECT 1 FROM service WHERE imsi = ?1)"
		" OR EXISTS (SELECT 1 FROM service WHERE imsi = ?1 AND name = ?2)"
		" FROM subscriber WHERE imsi = ?1",
		"ss", imsi, service);
	int ret = db_step(db, row, err);

	memset(info, 0, sizeof(*info));
	if (ret <= 0)
		return ret;
	info->key_revision = sqlite3_column_int64(row, 0);
	info->exists = sqlite3_column_int(row, 1);
	if (info->exists) {
		info->enabled = sqlite3_column_int(row, 2);
		info->has_aka = sqlite3_column_int(row, 3);
		ret = db_get_text(row, 4, info->name, sizeof(info->name));
		info->may_use = sqlite3_column_int(row, 5);
	}
	sqlite3_reset(row);
	if (ret < 0)
		return error_set(err, "%s: subscriber %s is damaged", db->path,
				 imsi);
	return 0;
}

int store_find_psk(struct store *store, const void *id, size_t id_len,
		   struct store_psk *psk, struct error *err)
{
	struct db *db = &store->subscribers;
	char text[PSK_ID_MAX + 1] = "";
	sqlite3_stmt *row;
	int ret, len;

	if (!id_len || id_len > PSK_ID_MAX || memchr(id, '\0', id_len))
		return 0;
	memcpy(text, id, id_len);
	row = db_query(db, err,
		       "SELECT imsi, key, key_revision"
		       " FROM psk JOIN subscriber USING (imsi) WHERE id = ?",
		       "s", text);
	ret = db_step(db, row, err);
	if (ret <= 0)
		return ret;
	ret = db_get_text(row, 0, psk->imsi, sizeof(psk->imsi));
	len = db_get_blob(row, 1, psk->key, sizeof(psk->key));
	psk->key_revision = sqlite3_column_int64(row, 2);
	sqlite3_reset(row);
	if (ret < 0 || len < PSK_KEY_MIN)
		return error_set(err, "%s: the key \"%s\" is damaged", db->path,
				 text);
	psk->key_len = len;
	return 1;
}

int store_last_revision(struct store *store, int64_t *revision,
			struct error *err)
{
	struct db *db = &store->subscribers;
	sqlite3_stmt *row =
		db_query(db, err, "SELECT max(revision) FROM subscriber", "");

	if (db_step(db, row, err) < 0)
		return -1;
	*revision = sqlite3_column_int64(row, 0);
	sqlite3_reset(row);
	return 0;
}

int store_issued_sqn(struct store *store, const char *imsi, uint64_t *sqn,
		     struct error *err)
{
	sqlite3_stmt *row = db_query(&store->sqns, err,
				     "SELECT sqn FROM issued WHERE imsi = ?",
				     "s", imsi);
	int ret = db_step(&store->sqns, row, err);
	uint64_t issued;

	if (ret <= 0)
		return ret;
	issued = sqlite3_column_int64(row, 0);
	sqlite3_reset(row);
	if (issued > *sqn)
		*sqn = issued;
	return 0;
}

static bool read_secret(sqlite3_stmt *row, int first, struct aka_secret *secret)
{
	int k_len = db_get_blob(row, first + 1, secret->k, AKA_K_MAX);
	int opc_len = db_get_blob(row, first + 2, secret->opc, AKA_OP_MAX);

	secret->algorithm = sqlite3_column_int(row, first);
	secret->k_len = k_len;
	secret->res_len = sqlite3_column_int(row, first + 3);
	secret->iterations = sqlite3_column_int(row, first + 4);
	if (secret->algorithm == AKA_TUAK)
		return k_len > 0 && opc_len == AKA_OP_MAX &&
		       !aka_secret_problem(secret);
	return secret->algorithm == AKA_MILENAGE && k_len == AKA_KEY_LEN &&
	       opc_len == AKA_KEY_LEN;
}

int store_get(struct store *store, const char *imsi, struct subscriber *out,
	      struct error *err)
{
	struct db *db = &store->subscribers;
	sqlite3_stmt *row =
		db_query(db, err,
			 "SELECT imsi, name, enabled, amf, sqn, k IS NOT NULL,"
			 " algorithm, k, opc, res_len, iterations"
			 " FROM subscriber WHERE imsi = ? AND present",
			 "s", imsi);
	int ret = db_step(db, row, err);
	bool sound;

	memset(out, 0, sizeof(*out));
	if (ret <= 0)
		return ret;
	out->enabled = sqlite3_column_int(row, 2);
	out->amf = sqlite3_column_int(row, 3);
	out->sqn = sqlite3_column_int64(row, 4);
	out->has_aka = sqlite3_column_int(row, 5);
	sound = db_get_text(row, 0, out->imsi, sizeof(out->imsi)) > 0 &&
		db_get_text(row, 1, out->name, sizeof(out->name)) >= 0 &&
		(!out->has_aka || read_secret(row, 6, &out->secret));
	sqlite3_reset(row);
	if (store_issued_sqn(store, imsi, &out->sqn, err))
		return -1;
	if (!sound || out->sqn > AKA_SQN_MAX)
		return error_set(err, "%s: subscriber %s is damaged", db->path,
				 imsi);
	return 1;
}

int store_each_text(struct store *store, const char *sql, const char *imsi,
		    store_text_fn *fn, void *arg, struct error *err)
{
	struct db *db = &store->subscribers;
	sqlite3_stmt *row = db_query(db, err, sql, imsi ? "s" : "", imsi);
	int ret;

	while ((ret = db_step(db, row, err)) > 0) {
		const char *text = (const char *)sqlite3_column_text(row, 0);

		if (text ? fn(arg, text, err) :
			   error_set(err, "out of memory")) {
			sqlite3_reset(row);
			return -1;
		}
	}
	return ret;
}

int store_each_imsi(struct store *store, store_text_fn *fn, void *arg,
		    struct error *err)
{
	return store_each_text(
		store,
		"SELECT imsi FROM subscriber WHERE present ORDER BY imsi", NULL,
		fn, arg, err);
}

int store_each_service(struct store *store, const char *imsi, store_text_fn *fn,
		       void *arg, struct error *err)
{
	return store_each_text(
		store, "SELECT name FROM service WHERE imsi = ? ORDER BY name",
		imsi, fn, arg, err);
}

int store_each_psk(struct store *store, const char *imsi, store_text_fn *fn,
		   void *arg, struct error *err)
{
	return store_each_text(store,
			       "SELECT id FROM psk WHERE imsi = ? ORDER BY id",
			       imsi, fn, arg, err);
}
