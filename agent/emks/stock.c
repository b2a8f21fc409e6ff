// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "emks/stock.h"

#include <errno.h>
#include <event2/event.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "auc/s6a.h"
#include "base/alarm.h"
#include "base/error.h"
#include "base/table.h"

/* Of one subscriber, since whoever asks chooses the PLMN. */
#define SUBSCRIBER_ENTRIES_MAX 8

struct entry {
	struct table_node by_imsi;
	TAILQ_ENTRY(entry) by_age;
	char imsi[IMSI_SIZE];
	uint8_t plmn[AKA_PLMN_LEN];
	uint64_t expiry;
	unsigned int next, count;
	struct auc_vector vectors[];
};

struct waiter {
	TAILQ_ENTRY(waiter) link;
	struct stock *stock;
	struct auc_query query;
	bool overtaken; /* By a resynchronisation. */
	struct auc_vector vector; /* If it came from the stock. */
	auc_vector_fn *done;
	void *arg;
};

TAILQ_HEAD(waiter_list, waiter);

struct stock {
	struct auc auc;
	struct auc *hss;
	struct stock_options options;
	struct hash_key key;
	struct table entries;
	TAILQ_HEAD(, entry) oldest;
	struct waiter_list fetching, served;
	struct event *deliver;
	struct alarm *expire;
};

static uint32_t hash_of(const struct stock *stock, const char *imsi)
{
	return hash_octets(&stock->key, imsi, strlen(imsi));
}

static void discard(struct stock *stock, struct entry *entry)
{
	table_remove(&stock->entries, &entry->by_imsi);
	TAILQ_REMOVE(&stock->oldest, entry, by_age);
	explicit_bzero(entry->vectors, entry->count * sizeof(*entry->vectors));
	free(entry);
}

static void discard_until(struct stock *stock, uint64_t time)
{
	struct entry *entry = TAILQ_FIRST(&stock->oldest), *next;

	for (; entry && entry->expiry <= time; entry = next) {
		next = TAILQ_NEXT(entry, by_age);
		discard(stock, entry);
	}
	alarm_set(stock->expire, entry ? entry->expiry : ALARM_NEVER);
}

static void expire(void *arg)
{
	discard_until(arg, now_ms());
}

/* The subscriber's first entry, or with @after the next. */
static struct entry *entry_of(struct stock *stock, const char *imsi,
			      struct entry *after)
{
	struct table_node *node = after ? table_next(&after->by_imsi) :
					  table_first(&stock->entries,
						      hash_of(stock, imsi));

	for (; node; node = table_next(node)) {
		struct entry *entry = container_of(node, struct entry, by_imsi);

		if (!strcmp(entry->imsi, imsi))
			return entry;
	}
	return NULL;
}

static struct entry *find(struct stock *stock, const struct auc_query *query,
			  unsigned int *others)
{
	struct entry *entry = NULL;

	for (*others = 0; (entry = entry_of(stock, query->imsi, entry));
	     ++*others) {
		if (entry->vectors[entry->next].method == query->method &&
		    !memcmp(entry->plmn, query->plmn, AKA_PLMN_LEN))
			break;
	}
	return entry;
}

/* All of a subscriber's vectors share one SQN, whatever their type or PLMN. */
static void forget(struct stock *stock, const char *imsi)
{
	struct entry *entry = entry_of(stock, imsi, NULL), *next;
	struct waiter *waiter;

	for (; entry; entry = next) {
		next = entry_of(stock, imsi, entry);
		discard(stock, entry);
	}
	TAILQ_FOREACH(waiter, &stock->fetching, link)
		waiter->overtaken |= !strcmp(waiter->query.imsi, imsi);
}

/* Newer vectors replace older ones, which the card would now find stale. */
static void keep(struct stock *stock, const struct auc_query *query,
		 const struct auc_vector *vectors, unsigned int count)
{
	size_t size = count * sizeof(*vectors);
	unsigned int others;
	struct entry *entry = find(stock, query, &others);

	if (entry)
		discard(stock, entry);
	if (!count || others >= SUBSCRIBER_ENTRIES_MAX)
		return;
	entry = malloc(sizeof(*entry) + size);
	if (!entry)
		return;
	memcpy(entry->imsi, query->imsi, IMSI_SIZE);
	memcpy(entry->plmn, query->plmn, AKA_PLMN_LEN);
	memcpy(entry->vectors, vectors, size);
	entry->next = 0;
	entry->count = count;
	entry->expiry = now_ms() + stock->options.lifetime;
	table_add(&stock->entries, &entry->by_imsi,
		  hash_of(stock, query->imsi));
	TAILQ_INSERT_TAIL(&stock->oldest, entry, by_age);
	if (stock->entries.count > stock->options.entries_max)
		discard(stock, TAILQ_FIRST(&stock->oldest));
	expire(stock);
}

static bool take(struct stock *stock, struct waiter *waiter)
{
	unsigned int others;
	struct entry *entry;

	expire(stock);
	entry = find(stock, &waiter->query, &others);
	if (!entry)
		return false;
	waiter->vector = entry->vectors[entry->next];
	explicit_bzero(&entry->vectors[entry->next], sizeof(waiter->vector));
	if (++entry->next == entry->count)
		discard(stock, entry);
	return true;
}

static void free_waiter(struct waiter *waiter)
{
	explicit_bzero(waiter, sizeof(*waiter));
	free(waiter);
}

static void got_vectors(void *arg, const struct auc_vector *vectors,
			unsigned int count)
{
	struct waiter *waiter = arg;
	struct stock *stock = waiter->stock;

	TAILQ_REMOVE(&stock->fetching, waiter, link);
	if (vectors->status == AUC_UNKNOWN)
		forget(stock, waiter->query.imsi);
	else if (vectors->status == AUC_OK && !waiter->overtaken)
		keep(stock, &waiter->query, vectors + 1, count - 1);
	waiter->done(waiter->arg, vectors);
	free_waiter(waiter);
}

/* One at a time, since the callback may close the stock. */
static void deliver(evutil_socket_t fd, short what, void *arg)
{
	struct stock *stock = arg;
	struct waiter *waiter = TAILQ_FIRST(&stock->served);

	TAILQ_REMOVE(&stock->served, waiter, link);
	if (!TAILQ_EMPTY(&stock->served))
		event_active(stock->deliver, 0, 0);
	waiter->done(waiter->arg, &waiter->vector);
	free_waiter(waiter);
}

static int stock_query(struct auc *auc, const struct auc_query *query,
		       auc_vector_fn *done, void *arg)
{
	struct stock *stock = container_of(auc, struct stock, auc);
	struct s6a_order order = { *query, stock->options.batch };
	struct waiter *waiter = malloc(sizeof(*waiter));
	int ret;

	if (!waiter)
		return -ENOMEM;
	*waiter = (struct waiter){ .stock = stock,
				   .query = *query,
				   .done = done,
				   .arg = arg };
	if (query->resync) {
		forget(stock, query->imsi);
	} else if (take(stock, waiter)) {
		TAILQ_INSERT_TAIL(&stock->served, waiter, link);
		event_active(stock->deliver, 0, 0);
		return 0;
	}
	ret = s6a_fetch(stock->hss, &order, got_vectors, waiter);
	if (ret)
		free_waiter(waiter);
	else
		TAILQ_INSERT_TAIL(&stock->fetching, waiter, link);
	return ret;
}

static void free_waiters(struct waiter_list *list)
{
	struct waiter *waiter, *next;

	for (waiter = TAILQ_FIRST(list); waiter; waiter = next) {
		next = TAILQ_NEXT(waiter, link);
		free_waiter(waiter);
	}
}

static void stock_close(struct auc *auc)
{
	struct stock *stock = container_of(auc, struct stock, auc);

	stock->hss->ops->close(stock->hss);
	free_waiters(&stock->fetching);
	free_waiters(&stock->served);
	if (stock->expire) {
		discard_until(stock, ALARM_NEVER);
		alarm_close(stock->expire);
	}
	if (stock->deliver)
		event_free(stock->deliver);
	table_free(&stock->entries);
	free(stock);
}

struct auc *stock_open(struct event_base *base, struct auc *hss,
		       const struct stock_options *options, struct error *err)
{
	static const struct auc_ops ops = { stock_query, stock_close };
	struct stock *stock = calloc(1, sizeof(*stock));

	error_set(err, "cannot set up the stock of vectors");
	if (!stock) {
		hss->ops->close(hss);
		return NULL;
	}
	stock->auc = *hss;
	stock->auc.ops = &ops;
	stock->hss = hss;
	stock->options = *options;
	TAILQ_INIT(&stock->oldest);
	TAILQ_INIT(&stock->fetching);
	TAILQ_INIT(&stock->served);
	stock->deliver = event_new(base, -1, 0, deliver, stock);
	stock->expire = alarm_open(base, expire, stock, err);
	if (stock->deliver && stock->expire && !table_init(&stock->entries) &&
	    RAND_bytes((void *)&stock->key, sizeof(stock->key)) == 1)
		return &stock->auc;
	stock_close(&stock->auc);
	return NULL;
}
