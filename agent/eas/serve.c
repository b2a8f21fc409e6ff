// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The requests that the HSE makes of an EAS: TS 33.163 4.4 and B.2.2.4. */
#include <stdlib.h>

#include "base/tls.h"
#include "eas/cache.h"
#include "eas/session.h"

static struct eas_session *named_session(struct eas *eas,
					 const struct annexb_message *message)
{
	struct eas_session *session = eas_session_by_id(eas, &message->session);

	if (session && !strcmp(session->service->name, message->service))
		return session;
	return NULL;
}

/* Returns 0, or a status and @err. */
static int take_key(struct eas *eas, const struct annexb_message *message,
		    struct annexb_message *answer, struct error *err)
{
	const struct eas_service *service =
		eas_config_service(eas->config, message->service);
	struct eas_session *session = named_session(eas, message);

	if (!service) {
		error_set(err, "the EAS has no service \"%s\"",
			  message->service);
		return STATUS_UNACCEPTABLE;
	}
	switch (message->type) {
	case ANNEXB_KEY_OFFER:
		if (session)
			eas_session_delete(session,
					   "the HSE has reused its ID");
		cache_add(eas, message);
		return 0;
	case ANNEXB_KEY_CHANGE:
		if (session && message->instance == eas->instance &&
		    !strcmp(session->imsi, message->imsi))
			return eas_session_change_key(session, message, err);
		error_set(err, "the EAS does not have the session");
		return STATUS_GONE;
	default:
		answer->has_enterprise_key = service->choice == KEY_CURRENT;
		answer->enterprise_key = service->current;
		return eas_session_start(eas, service, message, err);
	}
}

static void serve_key(struct eas *eas, struct http_request *request)
{
	struct annexb_message message, answer = { .type = ANNEXB_SESSION_START,
						  .instance = eas->instance };
	struct error err;
	int status;

	if (!annexb_method_is(request, "POST") ||
	    !annexb_receive(request,
			    1U << ANNEXB_SESSION_REQUEST |
				    1U << ANNEXB_KEY_CHANGE |
				    1U << ANNEXB_KEY_OFFER,
			    &message))
		return;
	status = take_key(eas, &message, &answer, &err);
	explicit_bzero(&message, sizeof(message));
	if (status)
		annexb_refuse(request, status, "%s", err.text);
	else
		annexb_reply(request, STATUS_OK, &answer);
}

static void take_event(struct eas *eas, const struct annexb_message *event)
{
	struct eas_session *session = named_session(eas, event);

	if (event->type == ANNEXB_ENDED)
		cache_forget(eas, event->service, &event->session);
	if (session && event->type == ANNEXB_ENDED)
		eas_session_delete(session, "the HSE has ended it");
	else if (session)
		eas_session_key_used(session, event->key_id);
}

static void serve_events(struct eas *eas, struct http_request *request)
{
	struct annexb_message *events;
	struct error err;
	int count;

	if (!annexb_method_is(request, "POST"))
		return;
	events = calloc(ANNEXB_EVENTS_MAX, sizeof(*events));
	if (!events) {
		annexb_refuse(request, STATUS_UNAVAILABLE, "out of memory");
		return;
	}
	count = annexb_parse_events(events, request->body, request->body_len,
				    &err);
	for (int i = 0; i < count; i++)
		take_event(eas, &events[i]);
	free(events);
	if (count < 0)
		annexb_refuse(request, STATUS_BAD_REQUEST, "%s", err.text);
	else
		annexb_reply(request, STATUS_NO_CONTENT, NULL);
}

void eas_serve_hse(void *arg, struct http_request *request)
{
	struct eas *eas = arg;

	/* The same authority may have signed other enterprises' certificates. */
	if (!tls_names_have(request->names, eas->config->hse_name))
		annexb_refuse(request, STATUS_FORBIDDEN,
			      "this certificate is not that of hse-name");
	else if (!strcmp(request->path, ANNEXB_ROOT "/sessions"))
		serve_key(eas, request);
	else if (!strcmp(request->path, ANNEXB_ROOT "/events"))
		serve_events(eas, request);
	else
		annexb_refuse(request, STATUS_NOT_FOUND, "no such path");
}
