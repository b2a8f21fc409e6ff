// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "hse/eas_link.h"

#include <event2/event.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/log.h"

#define NOTICES_MAX 65536
#define NOTICE_RETRY_SECONDS 2

/* A key goes out once. If that fails, the next attempt has another key. */
struct eas_push {
	LIST_ENTRY(eas_push) node;
	struct eas_link *link;
	bool new_session;
	enterprise_answer_fn *done;
	void *arg;
};

struct eas_link *eas_link_find(struct eas_interface *interface,
			       const char *service)
{
	struct eas_link *link;

	LIST_FOREACH(link, &interface->links, node) {
		if (link->service && !strcmp(link->name, service))
			break;
	}
	return link;
}

static struct eas_link *link_of(struct enterprise *enterprise,
				const struct hse_service *service)
{
	return eas_link_find(container_of(enterprise, struct eas_interface,
					  enterprise),
			     service->name);
}

static struct eas_notice *notice_at(struct eas_link *link, size_t place)
{
	return &link->notices[(link->first + place) % NOTICES_MAX];
}

/* Unless it is waiting to try again. */
static void wake(struct eas_link *link)
{
	if (!evtimer_pending(link->wake, NULL))
		event_active(link->wake, EV_TIMEOUT, 0);
}

static void notices_failed(struct eas_link *link, const char *why)
{
	static const struct timeval delay = { .tv_sec = NOTICE_RETRY_SECONDS };

	if (!link->failing)
		log_warn_limited(
			"cannot tell the EAS of \"%s\" about its sessions: %s",
			link->name, why);
	link->failing = true;
	link->sending = 0;
	if (!link->service || link->deregistered)
		link->count = 0;
	event_add(link->wake, &delay);
}

static void notices_sent(void *arg, const struct http_client_response *response)
{
	struct eas_link *link = arg;
	struct error err;

	if (annexb_read_response(response, 0, NULL, &err) &&
	    response->status != STATUS_BAD_REQUEST) {
		notices_failed(link, err.text);
		return;
	}
	link->first = (link->first + link->sending) % NOTICES_MAX;
	link->count -= link->sending;
	link->failing = false;
	link->sending = 0;
	wake(link);
}

static void send_notices(struct eas_link *link)
{
	struct annexb_message event = {};
	const struct eas_notice *notice;
	struct xml_writer writer = {};
	const char *problem;

	memcpy(event.service, link->name, sizeof(event.service));
	annexb_begin_events(&writer);
	while (link->sending < link->count &&
	       link->sending < ANNEXB_EVENTS_MAX &&
	       writer.len < XML_SIZE_MAX / 2) {
		notice = notice_at(link, link->sending++);
		event.type = notice->key_id ? ANNEXB_KEY_USED : ANNEXB_ENDED;
		event.session = notice->id;
		event.key_id = notice->key_id;
		if (notice->id.len)
			annexb_write(&writer, &event);
	}
	xml_end(&writer);
	problem = annexb_post(link->client, ANNEXB_ROOT "/events", &writer,
			      notices_sent, link);
	if (problem)
		notices_failed(link, problem);
}

/* An EAS that misses one finds out from the session's frames, or their lack. */
static void key_used(struct enterprise *enterprise,
		     const struct hse_service *service,
		     const struct session_id *id, uint8_t key_id)
{
	struct eas_link *link = link_of(enterprise, service);

	if (!link || !link->client || link->deregistered)
		return;
	if (link->count == NOTICES_MAX) {
		log_warn_limited(
			"the EAS of \"%s\" misses news of its sessions: too much is waiting",
			link->name);
		return;
	}
	*notice_at(link, link->count++) = (struct eas_notice){ *id, key_id };
	wake(link);
}

static void ended(struct enterprise *enterprise,
		  const struct hse_service *service,
		  const struct session_id *id)
{
	key_used(enterprise, service, id, 0);
}

/* Sent after a new key, they could be taken for news of that key. */
static void cancel_notices(struct eas_link *link, const struct session_id *id)
{
	for (size_t i = 0; i < link->count; i++) {
		if (session_id_equal(&notice_at(link, i)->id, id))
			notice_at(link, i)->id.len = 0;
	}
}

static void finish(struct eas_push *push,
		   const struct enterprise_answer *answer)
{
	LIST_REMOVE(push, node);
	push->done(push->arg, answer);
	free(push);
}

static void pushed(void *arg, const struct http_client_response *response)
{
	struct enterprise_answer answer = { .status = ENTERPRISE_UNAVAILABLE };
	struct eas_push *push = arg;
	struct eas_link *link = push->link;
	struct annexb_message start;
	struct error err;

	if (annexb_read_response(response, ANNEXB_SESSION_START, &start,
				 &err)) {
		if (response->status == STATUS_CONFLICT ||
		    response->status == STATUS_GONE ||
		    response->status == STATUS_UNACCEPTABLE)
			answer.status = ENTERPRISE_REFUSED;
		error_prefix(&err, "the EAS of \"%s\" did not take the key",
			     link->name);
		answer.why = err.text;
	} else if (push->new_session && !start.instance) {
		answer.why = "the EAS's SessionStart lacks Instance";
	} else {
		answer = (struct enterprise_answer){
			.instance = start.instance,
			.has_enterprise_key = start.has_enterprise_key,
			.enterprise_key = start.enterprise_key,
		};
		if (push->new_session && start.instance != link->instance)
			link->instance = 0;

		/* The EAS is there, so its notices need wait no longer. */
		event_del(link->wake);
	}
	wake(link);
	finish(push, &answer);
}

static const char *send_push(struct eas_push *push,
			     const struct enterprise_offer *offer)
{
	struct annexb_message message = {
		.type = offer->keys_only ? ANNEXB_KEY_OFFER :
			offer->instance	 ? ANNEXB_KEY_CHANGE :
					   ANNEXB_SESSION_REQUEST,
		.instance = offer->instance,
		.session = offer->id,
		.key_id = offer->key_id,
		.current_key = offer->current_key,
		.psk = offer->psk,
		.agreement = offer->agreement,
		.suite = offer->suite,
		.data_push = offer->data_push,
	};
	struct xml_writer writer = {};

	memcpy(message.service, push->link->name, sizeof(message.service));
	memcpy(message.imsi, offer->imsi, strlen(offer->imsi));
	memcpy(message.peer, offer->peer, strlen(offer->peer));
	memcpy(message.relay_key, offer->relay_key, BEST_KEY_LEN);
	push->new_session = message.type == ANNEXB_SESSION_REQUEST;
	annexb_write(&writer, &message);
	explicit_bzero(&message, sizeof(message));
	cancel_notices(push->link, &offer->id);
	return annexb_post(push->link->client, ANNEXB_ROOT "/sessions", &writer,
			   pushed, push);
}

static const char *offer_key(struct enterprise *enterprise,
			     const struct enterprise_offer *offer,
			     enterprise_answer_fn *done, void *arg)
{
	struct eas_link *link = link_of(enterprise, offer->service);
	const char *problem = NULL;
	struct eas_push *push;

	if (!link || (!link->client && !offer->keys_only))
		return "there is no way to reach its EAS";
	if (link->client && link->deregistered)
		return "its EAS has deregistered";
	push = malloc(sizeof(*push));
	if (!push)
		return "out of memory";
	*push = (struct eas_push){ .link = link, .done = done, .arg = arg };
	if (link->client)
		problem = send_push(push, offer);
	else
		wake(link);
	if (problem)
		free(push);
	else
		LIST_INSERT_HEAD(&link->pushes, push, node);
	return problem;
}

const struct enterprise_ops eas_link_ops = {
	.offer = offer_key,
	.key_used = key_used,
	.ended = ended,
};

static void on_wake(evutil_socket_t fd, short what, void *arg)
{
	static const struct enterprise_answer left_to_fetch;
	struct eas_link *link = arg;
	struct eas_push *push, *next;

	for (push = LIST_FIRST(&link->pushes); push && !link->client;
	     push = next) {
		next = LIST_NEXT(push, node);
		finish(push, &left_to_fetch);
	}
	if (link->count && !link->sending)
		send_notices(link);
	else if (!link->service && !link->count && LIST_EMPTY(&link->pushes))
		eas_link_free(link);
}

struct eas_link *eas_link_new(struct eas_interface *interface,
			      const struct hse_config *config,
			      const struct hse_service *service,
			      struct error *err)
{
	struct eas_link *link = calloc(1, sizeof(*link));

	if (!link) {
		error_set(err, "out of memory");
		return NULL;
	}
	LIST_INSERT_HEAD(&interface->links, link, node);
	link->interface = interface;
	link->service = service;
	memcpy(link->name, service->name, sizeof(link->name));
	link->wake = evtimer_new(interface->base, on_wake, link);
	error_set(err, "out of memory");
	if (link->wake && !service->url[0])
		return link;
	link->notices = calloc(NOTICES_MAX, sizeof(*link->notices));
	if (link->wake && link->notices)
		link->client = annexb_client_open(interface->base,
						  &config->https, service->url,
						  service->enterprise, err);
	if (link->client)
		return link;
	eas_link_free(link);
	return NULL;
}

void eas_link_retire(struct eas_link *link)
{
	link->service = NULL;
	wake(link);
}

void eas_link_free(struct eas_link *link)
{
	struct eas_push *push, *next;

	http_client_close(link->client);
	for (push = LIST_FIRST(&link->pushes); push; push = next) {
		next = LIST_NEXT(push, node);
		free(push);
	}
	if (link->wake)
		event_free(link->wake);
	LIST_REMOVE(link, node);
	free(link->notices);
	free(link);
}
