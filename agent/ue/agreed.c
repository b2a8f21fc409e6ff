// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>

#include "ue/agreed.h"
#include "ue/session.h"
#include "ue/want.h"

#define KEY_WANTS_MAX 64
#define KEY_WANTS_PER_USER 8

static bool serves(const struct kernel_connect *asked,
		   const struct key_request *request)
{
	return asked->keys_only && asked->uid == request->uid &&
	       !strcmp(asked->service, request->service);
}

static struct ue_session *find_session(const struct ue *ue,
				       const struct key_request *request)
{
	struct ue_session *session = ue->sessions;

	while (session &&
	       (session->ending || !serves(&session->asked, request)))
		session = session->next;
	return session;
}

/* Returns whether the session had a key that is young enough. */
static bool answer_from(struct ue_session *session, struct key_request *request,
			uint64_t lifetime)
{
	struct agreed_key key = { .imsi = session->origin.imsi };
	struct ue *ue = session->ue;
	struct kernel_session state;
	struct key_extra extra;
	bool found = false;
	unsigned int i;

	if (ue_kernel(ue, session_get, session->handle, &state))
		return false;
	for (i = 0; !found && i < state.key_count; i++)
		found = state.keys[i].id == state.tx_key &&
			state.keys[i].age < lifetime &&
			!note_open_key(ue->rt, &state.keys[i], &extra) &&
			extra.has_psk;
	if (found) {
		key.psk = extra.psk;
		request->done(request, &key);
	}
	explicit_bzero(&key, sizeof(key));
	explicit_bzero(&extra, sizeof(extra));
	explicit_bzero(state.keys, sizeof(state.keys));
	return found;
}

static void refuse(struct key_request *request, int error, const char *why)
{
	request->done(request,
		      &(struct agreed_key){ .error = error, .why = why });
}

void key_requests_answer(struct ue *ue, struct key_request *requests, int error,
			 const char *why)
{
	struct key_request *request;
	struct ue_session *session;

	while ((request = requests)) {
		requests = request->next;
		session = error ? NULL : find_session(ue, request);
		if (error)
			refuse(request, error, why);
		else if (!session || !answer_from(session, request, UINT64_MAX))
			refuse(request, EIO, "the key cannot be read back");
	}
}

void ue_agree_key(struct ue *ue, struct key_request *request)
{
	struct ue_session *session = find_session(ue, request);
	struct kernel_connect asked = {
		.uid = request->uid,
		.confidentiality = BEST_CONFIDENTIALITY_PREFERRED,
		.keys_only = true,
	};
	unsigned int all = 0, own = 0;
	struct ue_want *want;

	if (session && !request->fresh &&
	    answer_from(session, request, ue->config->psk_lifetime))
		return;
	for (want = ue->wants; want; want = want->next) {
		if (serves(&want->asked, request)) {
			request->next = want->key_requests;
			want->key_requests = request;
			return;
		}
		all += want->asked.keys_only;
		own += want->asked.keys_only && want->asked.uid == request->uid;
	}
	if (all >= KEY_WANTS_MAX || own >= KEY_WANTS_PER_USER) {
		refuse(request, ENOBUFS, "too many handshakes are waiting");
		return;
	}
	memcpy(asked.service, request->service, BEST_SERVICE_SIZE);
	request->next = NULL;
	want_add(ue, &asked, session ? session->handle : 0, request);
}
