// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "bsf/challenge.h"

#include <event2/event.h>
#include <openssl/rand.h>
#include <string.h>

#include "base/alarm.h"
#include "base/log.h"
#include "base/wipe.h"

static uint32_t hash(const struct challenges *all, const char *nonce)
{
	return hash_octets(&all->key, nonce, strnlen(nonce, HASH_INPUT_MAX));
}

static void unlink_challenge(struct challenges *all, struct challenge *old)
{
	table_remove(&all->table, &old->node);
	TAILQ_REMOVE(&all->list, old, link);
}

static void forget_until(struct challenges *all, uint64_t time)
{
	struct challenge *old = TAILQ_FIRST(&all->list), *next;

	for (; old && old->deadline <= time; old = next) {
		next = TAILQ_NEXT(old, link);
		unlink_challenge(all, old);
		wiping_free(old);
	}
}

static void on_timer(evutil_socket_t fd, short what, void *all)
{
	forget_until(all, now_ms());
}

int challenges_init(struct challenges *all, struct event_base *base,
		    struct error *err)
{
	TAILQ_INIT(&all->list);
	if (RAND_bytes((uint8_t *)&all->key, sizeof(all->key)) != 1)
		return error_set(err, "no random numbers");
	all->timer = event_new(base, -1, EV_PERSIST, on_timer, all);
	if (!all->timer || event_add(all->timer, &(struct timeval){ 5, 0 }) ||
	    table_init(&all->table))
		return error_set(err, "out of memory");
	return 0;
}

void challenges_free(struct challenges *all)
{
	forget_until(all, UINT64_MAX);
	table_free(&all->table);
	if (all->timer)
		event_free(all->timer);
}

/* Refusing the newest would let a slow flood keep everybody out. */
void challenges_add(struct challenges *all, struct challenge *challenge,
		    unsigned int lifetime_ms, unsigned int limit)
{
	struct challenge *old;

	forget_until(all, now_ms());
	old = TAILQ_FIRST(&all->list);
	if (all->table.count >= limit) {
		log_warn_limited(
			"forgot the challenge for %s: %u are unanswered",
			old->subject.impi, limit);
		unlink_challenge(all, old);
		wiping_free(old);
	}
	challenge->deadline = now_ms() + lifetime_ms;
	table_add(&all->table, &challenge->node, hash(all, challenge->nonce));
	TAILQ_INSERT_TAIL(&all->list, challenge, link);
}

struct challenge *challenges_take(struct challenges *all, const char *nonce,
				  const char *username)
{
	struct table_node *node = table_first(&all->table, hash(all, nonce));

	for (; node; node = table_next(node)) {
		struct challenge *found = container_of(node, struct challenge,
						       node);

		if (!strcmp(found->nonce, nonce) &&
		    !strcmp(found->username, username) &&
		    found->deadline > now_ms()) {
			unlink_challenge(all, found);
			return found;
		}
	}
	return NULL;
}
