// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The requests that an EAS makes of the HSE: TS 33.163 4.4, 7.1 and B.2.2. */
#include <errno.h>
#include <event2/event.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <stdlib.h>

#include "auc/barred.h"
#include "base/hex.h"
#include "base/log.h"
#include "base/tls.h"
#include "hse/eas_interface.h"
#include "hse/eas_link.h"
#include "hse/internal.h"

#define REGISTRATIONS ANNEXB_ROOT "/registrations"
#define DEVICES "/devices/"
#define ID_TEXT_LEN (2UL * ANNEXB_REGISTRATION_LEN)

/* A new instance has the HSE look through all its sessions. */
#define SWEEP_INTERVAL_MS 1000UL
#define SWEEP_BURST 16

/* A key change can cost a vector, from a source that all services share. */
#define REFRESH_INTERVAL_MS 50UL
#define REFRESH_BURST 500

static bool owns(const struct http_request *request,
		 const struct eas_link *link)
{
	return link && link->service &&
	       tls_names_have(request->names, link->service->enterprise);
}

/* Takes one from an allowance that is whole again at @paid_at. */
static bool may_spend(struct eas_link *link, uint64_t *paid_at,
		      uint64_t interval, unsigned int burst)
{
	uint64_t now = hse_now(link->interface->hse);

	if (*paid_at < now)
		*paid_at = now;
	if (*paid_at - now >= burst * interval)
		return false;
	*paid_at += interval;
	return true;
}

/* With 0, no instance is left. */
static void change_instance(struct eas_link *link, uint64_t instance)
{
	struct eas_registration *registration = link->registrations;

	for (int i = 0; i < EAS_REGISTRATIONS_MAX; i++, registration++) {
		if (registration->instance &&
		    registration->instance != instance)
			*registration = (struct eas_registration){};
	}
	link->instance = instance;
	hse_eas_instance(link->interface->hse, link->service, instance);
}

/* An instance keeps its place. Any other takes the one longest unused. */
static struct eas_registration *enrol(struct eas_link *link, uint64_t instance)
{
	struct eas_registration *at = link->registrations, *idlest = at;

	for (int i = 0; i < EAS_REGISTRATIONS_MAX; i++, at++) {
		if (instance && at->instance == instance)
			return at;
		if (idlest->instance ||
		    (!at->instance && at->last_used < idlest->last_used))
			idlest = at;
	}
	link->interface->hse->rt->random(idlest->id, sizeof(idlest->id));
	idlest->instance = instance;
	log_info_limited("the EAS of \"%s\" has registered", link->name);
	return idlest;
}

static void serve_register(struct eas_interface *interface,
			   struct http_request *request)
{
	char location[sizeof(REGISTRATIONS "/") + ID_TEXT_LEN] = REGISTRATIONS
		"/";
	struct eas_registration *registration;
	struct annexb_message message;
	struct eas_link *link;

	if (!annexb_method_is(request, "POST") ||
	    !annexb_receive(request, 1U << ANNEXB_REGISTER, &message))
		return;
	link = eas_link_find(interface, message.service);
	if (!owns(request, link)) {
		annexb_refuse(request, STATUS_FORBIDDEN,
			      "this certificate has no service \"%s\"",
			      message.service);
		return;
	}
	if (message.instance && message.instance != link->instance) {
		if (!may_spend(link, &link->sweeps_paid_at, SWEEP_INTERVAL_MS,
			       SWEEP_BURST)) {
			annexb_refuse(request, STATUS_TOO_MANY,
				      "the instance changes too often");
			return;
		}
		change_instance(link, message.instance);
	}
	registration = enrol(link, message.instance);
	registration->last_used = hse_now(interface->hse) + 1;
	link->deregistered = false;
	if (message.instance)
		event_active(link->wake, EV_TIMEOUT, 0);

	message.type = ANNEXB_REGISTERED;
	memcpy(message.registration, registration->id,
	       sizeof(registration->id));
	hex_encode(location + strlen(location), registration->id,
		   sizeof(registration->id));
	http_reply_header(request, "Location", location);
	annexb_reply(request, STATUS_CREATED, &message);
}

static void serve_deregister(struct eas_link *link,
			     struct eas_registration *registration,
			     struct http_request *request)
{
	if (!annexb_method_is(request, "DELETE"))
		return;
	if (registration->instance) {
		link->deregistered = true;
		change_instance(link, 0);
	}
	*registration = (struct eas_registration){};
	log_info_limited("the EAS of \"%s\" has deregistered", link->name);
	annexb_reply(request, STATUS_NO_CONTENT, NULL);
}

static void reply_outcome(struct http_request *request, int ret,
			  const char *what,
			  const struct annexb_message *message)
{
	if (ret == -ENOENT)
		annexb_refuse(request, STATUS_GONE,
			      "the service has no such %s", what);
	else if (ret == -EINVAL)
		annexb_refuse(request, STATUS_UNACCEPTABLE,
			      "that reason does not end a session");
	else if (ret)
		annexb_refuse(request, STATUS_FAILED, "%s", strerror(-ret));
	else
		annexb_reply(request, message ? STATUS_OK : STATUS_NO_CONTENT,
			     message);
}

static void serve_command(struct eas_link *link, enum annexb_type type,
			  struct http_request *request)
{
	const struct hse_service *service = link->service;
	struct hse *hse = link->interface->hse;
	struct annexb_message message;
	struct eas_psk psk;
	int ret;

	if (!annexb_method_is(request, "POST") ||
	    !annexb_receive(request, 1U << type, &message))
		return;
	switch (type) {
	case ANNEXB_KEY_REQUEST:
		ret = hse_eas_fetch(hse, service, message.imsi, message.psk.id,
				    &psk);
		message.type = ANNEXB_KEY;
		if (!ret)
			message.psk = psk;
		reply_outcome(request, ret, "key", &message);
		explicit_bzero(&psk, sizeof(psk));
		explicit_bzero(&message, sizeof(message));
		return;
	case ANNEXB_REFRESH:
		if (!may_spend(link, &link->refreshes_paid_at,
			       REFRESH_INTERVAL_MS, REFRESH_BURST)) {
			annexb_refuse(
				request, STATUS_TOO_MANY,
				"the service asks for new keys too often");
			return;
		}
		ret = hse_eas_rekey(hse, service, &message.session);
		break;
	case ANNEXB_TERMINATE:
		ret = hse_eas_terminate(hse, service, &message.session);
		break;
	default:
		ret = hse_eas_reject(hse, service, &message.session,
				     message.reason);
	}
	reply_outcome(request, ret, "session", NULL);
}

/* A reload may replace the link before the write is done. */
struct device_change {
	struct hse *hse;
	struct http_request *request;
	struct annexb_message status;
};

static void device_stored(void *arg, const char *problem)
{
	struct device_change *change = arg;

	if (problem) {
		log_error_limited("cannot store an enterprise's change: %s",
				  problem);
		annexb_refuse(
			change->request, STATUS_FAILED,
			"the change was not stored; the HSE's log says why");
	} else {
		log_info_limited("the EAS of \"%s\" has %s %s",
				 change->status.service,
				 change->status.enabled ? "enabled" :
							  "disabled",
				 change->status.imsi);
		hse_subscriber_changed(change->hse, change->status.imsi);
		annexb_reply(change->request, STATUS_OK, &change->status);
	}
	free(change);
}

static void change_device(struct eas_link *link, struct http_request *request,
			  const struct annexb_message *status)
{
	struct barred_key key = { link->service->enterprise, link->name,
				  status->imsi };
	struct annexb_message message;
	struct device_change *change;

	if (!annexb_receive(request, 1U << ANNEXB_DEVICE, &message))
		return;
	change = malloc(sizeof(*change));
	if (change) {
		*change = (struct device_change){ link->interface->hse, request,
						  *status };
		change->status.enabled = message.enabled;
		if (!barred_set(link->interface->barred, &key, !message.enabled,
				device_stored, change))
			return;
	}
	free(change);
	annexb_refuse(request, STATUS_UNAVAILABLE,
		      "too many changes are waiting");
}

static void serve_device(struct eas_link *link, const char *imsi,
			 struct http_request *request)
{
	struct annexb_message status = { .type = ANNEXB_DEVICE_STATUS };
	struct directory *subscribers = link->interface->subscribers;
	struct subscriber_info info;
	struct error err;
	int barred;

	if (!identity_imsi_valid(imsi)) {
		annexb_refuse(request, STATUS_BAD_REQUEST,
			      "the path does not end with an IMSI");
		return;
	}
	barred = eas_interface_bars(link->interface, link->name, imsi, &err);
	if (barred < 0 ||
	    subscribers->lookup(subscribers, imsi, link->name, &info, &err)) {
		log_error_limited("cannot check a subscriber: %s", err.text);
		annexb_refuse(request, STATUS_UNAVAILABLE,
			      "the subscribers cannot be read");
		return;
	}

	/* What it has disabled it can enable, even if that is no longer its own. */
	if (!info.may_use && !barred) {
		reply_outcome(request, -ENOENT, "device", NULL);
		return;
	}
	memcpy(status.service, link->name, sizeof(status.service));
	memcpy(status.imsi, imsi, strlen(imsi));
	status.enabled = !barred;
	status.operator_enabled = info.enabled && info.may_use;
	if (!strcmp(request->method, "GET"))
		annexb_reply(request, STATUS_OK, &status);
	else if (annexb_method_is(request, "PUT"))
		change_device(link, request, &status);
}

/* Another's registration looks the same as none. */
static struct eas_registration *
find_registration(struct eas_interface *interface,
		  const struct http_request *request, const char *text,
		  struct eas_link **found)
{
	uint8_t id[ANNEXB_REGISTRATION_LEN];
	char digits[ID_TEXT_LEN + 1];
	struct eas_registration *at;
	struct eas_link *link;
	struct error err;

	snprintf(digits, sizeof(digits), "%s", text);
	if (hex_decode(id, sizeof(id), sizeof(id), digits, &err) < 0)
		return NULL;
	LIST_FOREACH(link, &interface->links, node) {
		if (!owns(request, link))
			continue;
		at = link->registrations;
		for (int i = 0; i < EAS_REGISTRATIONS_MAX; i++, at++) {
			if (at->last_used &&
			    !CRYPTO_memcmp(at->id, id, sizeof(id))) {
				*found = link;
				return at;
			}
		}
	}
	return NULL;
}

static void serve_registered(struct eas_interface *interface, const char *path,
			     struct http_request *request)
{
	struct eas_registration *registration;
	struct eas_link *link;

	registration = find_registration(interface, request, path, &link);
	if (!registration) {
		annexb_refuse(request, STATUS_NOT_FOUND,
			      "no such registration; register again");
		return;
	}
	registration->last_used = hse_now(interface->hse) + 1;
	path += ID_TEXT_LEN;
	if (!*path)
		serve_deregister(link, registration, request);
	else if (!strcmp(path, "/keys"))
		serve_command(link, ANNEXB_KEY_REQUEST, request);
	else if (!strcmp(path, "/refresh"))
		serve_command(link, ANNEXB_REFRESH, request);
	else if (!strcmp(path, "/terminate"))
		serve_command(link, ANNEXB_TERMINATE, request);
	else if (!strcmp(path, "/reject"))
		serve_command(link, ANNEXB_REJECT, request);
	else if (!strncmp(path, DEVICES, strlen(DEVICES)))
		serve_device(link, path + strlen(DEVICES), request);
	else
		annexb_refuse(request, STATUS_NOT_FOUND, "no such path");
}

void eas_serve(void *arg, struct http_request *request)
{
	const size_t len = strlen(REGISTRATIONS "/");

	if (!strcmp(request->path, REGISTRATIONS))
		serve_register(arg, request);
	else if (!strncmp(request->path, REGISTRATIONS "/", len))
		serve_registered(arg, request->path + len, request);
	else
		annexb_refuse(request, STATUS_NOT_FOUND,
			      "no such path; begin at " REGISTRATIONS);
}
