// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "eas/cache.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "eas/registration.h"
#include "keys/identity.h"

struct cached_key {
	struct table_node by_name, by_session;
	TAILQ_ENTRY(cached_key) by_age;
	uint64_t born;
	char service[BEST_SERVICE_SIZE];
	char imsi[IMSI_SIZE];
	struct session_id session;
	struct eas_psk psk;
};

static uint32_t hash_name(const struct eas *eas, const char *imsi,
			  const uint8_t *id)
{
	return hash_octets(&eas->hash_key, imsi, strlen(imsi)) +
	       hash_octets(&eas->hash_key, id, EAS_PSK_ID_LEN);
}

static struct cached_key *find(struct eas *eas, const char *service,
			       const char *imsi, const uint8_t *id)
{
	struct table_node *node = table_first(&eas->cache_by_name,
					      hash_name(eas, imsi, id));
	struct cached_key *key;

	for (; node; node = table_next(node)) {
		key = container_of(node, struct cached_key, by_name);
		if (!strcmp(key->service, service) &&
		    !strcmp(key->imsi, imsi) &&
		    !memcmp(key->psk.id, id, EAS_PSK_ID_LEN))
			return key;
	}
	return NULL;
}

static void drop(struct eas *eas, struct cached_key *key)
{
	table_remove(&eas->cache_by_name, &key->by_name);
	table_remove(&eas->cache_by_session, &key->by_session);
	TAILQ_REMOVE(&eas->cache, key, by_age);
	explicit_bzero(key, sizeof(*key));
	free(key);
}

static void expire(struct timer *timer)
{
	struct eas *eas = container_of(timer, struct eas, cache_timer);

	cache_trim(eas, eas->config->cached_keys);
}

void cache_trim(struct eas *eas, size_t keep)
{
	uint64_t now = eas->rt->timers->now(), time = eas->config->cache_time;
	struct cached_key *key, *next;

	timer_stop(eas->rt->timers, &eas->cache_timer);
	for (key = TAILQ_FIRST(&eas->cache); key; key = next) {
		next = TAILQ_NEXT(key, by_age);
		if (eas->cache_by_name.count <= keep &&
		    now < key->born + time) {
			timer_start(eas->rt->timers, &eas->cache_timer,
				    key->born + time - now, expire);
			return;
		}
		drop(eas, key);
	}
}

void cache_add(struct eas *eas, const struct annexb_message *offer)
{
	struct cached_key *key = find(eas, offer->service, offer->imsi,
				      offer->psk.id);

	if (key)
		drop(eas, key);
	key = calloc(1, sizeof(*key));
	if (!key)
		return;
	key->born = eas->rt->timers->now();
	memcpy(key->service, offer->service, sizeof(key->service));
	memcpy(key->imsi, offer->imsi, sizeof(key->imsi));
	key->session = offer->session;
	key->psk = offer->psk;
	table_add(&eas->cache_by_name, &key->by_name,
		  hash_name(eas, key->imsi, key->psk.id));
	table_add(&eas->cache_by_session, &key->by_session,
		  eas_hash_id(eas, &key->session));
	TAILQ_INSERT_TAIL(&eas->cache, key, by_age);
	expire(&eas->cache_timer);
}

void cache_forget(struct eas *eas, const char *service,
		  const struct session_id *session)
{
	struct table_node *node, *next;
	struct cached_key *key;

	node = table_first(&eas->cache_by_session, eas_hash_id(eas, session));
	for (; node; node = next) {
		next = table_next(node);
		key = container_of(node, struct cached_key, by_session);
		if (session_id_equal(&key->session, session) &&
		    !strcmp(key->service, service))
			drop(eas, key);
	}
}

/* A fetched key is not kept: nothing might say when its session ends. */
void eas_find_psk(struct eas *eas, const char *service, const char *imsi,
		  const uint8_t id[EAS_PSK_ID_LEN], eas_psk_fn *done, void *arg)
{
	struct annexb_message request = { .type = ANNEXB_KEY_REQUEST };
	const struct cached_key *key = find(eas, service, imsi, id);

	if (!eas_config_service(eas->config, service)) {
		done(arg, NULL, ENOENT, "best-eas has no such service");
	} else if (!identity_imsi_valid(imsi)) {
		done(arg, NULL, ENOENT, "that is not an IMSI");
	} else if (key) {
		done(arg, &key->psk, 0, NULL);
	} else {
		snprintf(request.service, sizeof(request.service), "%s",
			 service);
		snprintf(request.imsi, sizeof(request.imsi), "%s", imsi);
		memcpy(request.psk.id, id, EAS_PSK_ID_LEN);
		registration_call(eas, &request, done, arg);
	}
}
