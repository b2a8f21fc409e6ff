// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdlib.h>

#include "base/log.h"
#include "eas/cache.h"
#include "eas/registration.h"
#include "eas/seen.h"
#include "eas/session.h"

static void log_unverified(const struct eas_session *session)
{
	if (session->has_enterprise_key)
		log_warn_limited(
			"session %u of %s for \"%s\": its first frame has a bad MAC; the likely cause is a wrong Enterprise Key, so compare key %u here and on the UE",
			session->handle, session->imsi, session->service->name,
			session->enterprise_key);
	else
		log_warn_limited(
			"session %u of %s for \"%s\": its first frame has a bad MAC; the UE may be using an Enterprise Key",
			session->handle, session->imsi, session->service->name);
}

static void on_event(void *arg, uint32_t handle, enum best_event event,
		     uint8_t key_id)
{
	struct eas_session *session = eas_session_by_handle(arg, handle);

	if (!session)
		return;
	switch (event) {
	case BEST_EVENT_KEY_USED:
		eas_session_key_used(session, key_id);
		break;
	case BEST_EVENT_KEY_WORN:
	case BEST_EVENT_REKEY:
		eas_session_ask_hse(session, ANNEXB_REFRESH);
		break;
	case BEST_EVENT_TERMINATE:
		eas_session_terminate(session,
				      "an administrator terminated it");
		break;
	case BEST_EVENT_UNVERIFIED:
		log_unverified(session);
		break;
	case BEST_EVENT_COUNTERS_LOW: /* Only a UE can open a new session. */
		break;
	}
}

const struct kernel_handlers eas_handlers = {
	.event = on_event,
};

static void review(struct table_node *node, void *arg)
{
	eas_session_review(container_of(node, struct eas_session, by_handle));
}

static void watch_idle(struct table_node *node, void *arg)
{
	eas_session_watch_idle(container_of(node, struct eas_session,
					    by_handle));
}

void eas_reconfigure(struct eas *eas, const struct eas_config *config)
{
	struct http_server_options options =
		annexb_server_options(&config->https);
	const struct eas_config *old = eas->config;
	struct error err;

	eas->config = config;
	if (http_client_load(eas->client, &err))
		log_error("%s; the old certificate stays in use", err.text);
	table_each(&eas->by_handle, review, NULL);
	if (old->common.idle_timeout != config->common.idle_timeout)
		table_each(&eas->by_handle, watch_idle, NULL);
	cache_trim(eas, config->cached_keys);
	registrations_update(eas);
	if (eas->server && http_server_configure(eas->server, &options, &err))
		log_error("%s; the old certificate stays in use", err.text);
}

int eas_begin(struct eas *eas, struct error *err)
{
	const struct annexb_settings *https = &eas->config->https;
	struct http_server_options options = annexb_server_options(https);

	/* With no session adopted, a new number has the HSE end any that it has. */
	while (!eas->instance)
		eas->rt->random(&eas->instance, sizeof(eas->instance));
	if (https->listen.len) {
		eas->server = http_server_open(eas->base, &https->listen,
					       &options, eas_serve_hse, eas,
					       err);
		if (!eas->server)
			return -1;
	}
	registrations_update(eas);
	return 0;
}

struct eas *eas_new(struct event_base *base, const struct runtime *rt,
		    const struct eas_config *config, struct error *err)
{
	struct eas *eas = calloc(1, sizeof(*eas));

	error_set(err, "out of memory");
	if (!eas)
		return NULL;
	eas->base = base;
	eas->rt = rt;
	eas->config = config;
	rt->random(&eas->hash_key, sizeof(eas->hash_key));
	TAILQ_INIT(&eas->retired);
	TAILQ_INIT(&eas->cache);
	if (!table_init(&eas->by_handle) && !table_init(&eas->by_id) &&
	    !table_init(&eas->seen) && !table_init(&eas->cache_by_name) &&
	    !table_init(&eas->cache_by_session))
		eas->client = annexb_client_open(base, &config->https,
						 config->hse_url,
						 config->hse_name, err);
	if (eas->client)
		return eas;
	eas_free(eas);
	return NULL;
}

static void free_session(struct table_node *node, void *arg)
{
	eas_session_free(container_of(node, struct eas_session, by_handle));
}

void eas_free(struct eas *eas)
{
	if (!eas)
		return;
	http_server_close(eas->server);
	registrations_free(eas);
	if (eas->by_handle.count)
		table_each(&eas->by_handle, free_session, NULL);
	seen_trim(eas, 0);
	cache_trim(eas, 0);
	table_free(&eas->by_handle);
	table_free(&eas->by_id);
	table_free(&eas->seen);
	table_free(&eas->cache_by_name);
	table_free(&eas->cache_by_session);
	free(eas);
}
