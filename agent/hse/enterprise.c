// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>

#include "hse/enterprise.h"
#include "hse/rekey.h"

void hse_set_enterprise(struct hse *hse, struct enterprise *enterprise)
{
	hse->enterprise = enterprise;
}

static bool belongs(const struct hse_session *session,
		    const struct hse_service *service)
{
	return session && session->terms.service == service &&
	       session->terms.origin.mode != MODE_HSE &&
	       (session->phase == PHASE_PENDING ||
		session->phase == PHASE_LIVE);
}

static struct hse_session *find(struct hse *hse,
				const struct hse_service *service,
				const struct session_id *id)
{
	struct hse_session *session =
		hse_session_by_number(hse, session_id_to_number(id));

	return belongs(session, service) ? session : NULL;
}

static int fetch_from(struct hse_session *session, const uint8_t *psk_id,
		      struct eas_psk *psk)
{
	struct hse *hse = session->hse;
	struct kernel_session state;
	struct key_extra extra;
	unsigned int i;
	int ret;

	ret = hse_kernel(hse, session_get, session->handle, &state);
	if (ret)
		return ret;
	ret = -ENOENT;
	for (i = 0; ret && i < state.key_count; i++) {
		if (!note_open_key(hse->rt, &state.keys[i], &extra) &&
		    extra.has_psk &&
		    !memcmp(extra.psk.id, psk_id, EAS_PSK_ID_LEN)) {
			*psk = extra.psk;
			ret = 0;
		}
	}
	explicit_bzero(&extra, sizeof(extra));
	explicit_bzero(state.keys, sizeof(state.keys));
	return ret;
}

int hse_eas_fetch(struct hse *hse, const struct hse_service *service,
		  const char *imsi, const uint8_t psk_id[EAS_PSK_ID_LEN],
		  struct eas_psk *psk)
{
	struct hse_session *session = NULL;
	int ret = -ENOENT;

	while (ret == -ENOENT &&
	       (session = hse_session_by_imsi(hse, imsi, session))) {
		if (belongs(session, service) &&
		    session->terms.origin.mode == MODE_KEYS)
			ret = fetch_from(session, psk_id, psk);
	}
	return ret;
}

int hse_eas_rekey(struct hse *hse, const struct hse_service *service,
		  const struct session_id *id)
{
	struct hse_session *session = find(hse, service, id);

	if (!session)
		return -ENOENT;
	hse_change_keys(session);
	return 0;
}

int hse_eas_terminate(struct hse *hse, const struct hse_service *service,
		      const struct session_id *id)
{
	struct hse_session *session = find(hse, service, id);

	if (!session)
		return -ENOENT;
	hse_session_terminate(session, "its EAS terminated it");
	return 0;
}

int hse_eas_reject(struct hse *hse, const struct hse_service *service,
		   const struct session_id *id, enum reason reason)
{
	struct hse_session *session = find(hse, service, id);

	/* The UE would take this one for part of a key change, and go on. */
	if (reason == REASON_RESYNC)
		return -EINVAL;
	if (!session)
		return -ENOENT;
	hse_session_reject(session, reason, "its EAS rejected it");
	return 0;
}

struct survivor {
	const struct hse_service *service;
	uint64_t instance;
};

static void end_if_orphaned(struct table_node *node, void *arg)
{
	struct hse_session *session = container_of(node, struct hse_session,
						   by_handle);
	const struct survivor *survivor = arg;

	if (!belongs(session, survivor->service) ||
	    session->terms.origin.mode != MODE_EAS ||
	    session->terms.instance == survivor->instance)
		return;

	/* Whoever is the EAS now has never heard of it. */
	session->shared = false;
	hse_session_terminate(session, "its EAS has gone, or lost its state");
}

void hse_eas_instance(struct hse *hse, const struct hse_service *service,
		      uint64_t instance)
{
	struct survivor survivor = { service, instance };

	table_each(&hse->by_handle, end_if_orphaned, &survivor);
}
