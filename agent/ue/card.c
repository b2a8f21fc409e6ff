// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdio.h>

#include "ue/internal.h"

static void card_run(struct ue *ue);

/* The next job starts first, so that the callback is free to do anything. */
static struct card_job *card_finish(struct ue *ue)
{
	struct card_job *job = ue->card_jobs;

	ue->card_jobs = job->next;
	job->queued = false;
	card_run(ue);
	return job;
}

static void identified(void *arg, const struct usim_identity *from_card)
{
	struct usim_identity identity = *from_card;
	struct card_job *job;
	char why[256];

	snprintf(why, sizeof(why), "%s", identity.why ? identity.why : "");
	identity.why = why;
	job = card_finish(arg);
	job->identified(job, &identity);
}

static void answered(void *arg, const struct usim_answer *from_card)
{
	struct usim_answer answer = *from_card;
	struct card_job *job;
	char why[256];

	snprintf(why, sizeof(why), "%s", answer.why ? answer.why : "");
	answer.why = why;
	job = card_finish(arg);
	job->answered(job, &answer);
	if (answer.new_imsi[0])
		ue_card_is(arg, answer.new_imsi);
	explicit_bzero(&answer, sizeof(answer));
}

static void card_run(struct ue *ue)
{
	const struct card_job *job = ue->card_jobs;
	struct usim *usim = ue->usim;

	if (job && job->identified)
		usim->ops->identify(usim, job->want_suci, identified, ue);
	else if (job && job->gba)
		usim->ops->gba(usim, job->gba, answered, ue);
	else if (job)
		usim->ops->authenticate(usim, job->rand, job->autn, answered,
					ue);
}

static void answer_without_card(struct ue *ue, struct card_job *job)
{
	struct usim_answer answer = {
		.status = USIM_UNAVAILABLE,
		.why = "no USIM is configured",
	};
	struct usim_identity identity = { .mnc_digits = 2 };

	memcpy(identity.imsi, ue->config->psk.imsi, IMSI_SIZE);
	if (job->identified)
		job->identified(job, &identity);
	else
		job->answered(job, &answer);
}

void card_submit(struct ue *ue, struct card_job *job)
{
	struct card_job **link = &ue->card_jobs;

	if (!ue->usim) {
		answer_without_card(ue, job);
		return;
	}
	while (*link)
		link = &(*link)->next;
	*link = job;
	job->next = NULL;
	job->queued = true;
	if (link == &ue->card_jobs)
		card_run(ue);
}

void card_cancel(struct ue *ue, struct card_job *job)
{
	struct card_job **link = &ue->card_jobs;

	if (!job->queued)
		return;
	if (*link == job) {
		ue->usim->ops->cancel(ue->usim);
		card_finish(ue);
		return;
	}
	while (*link != job)
		link = &(*link)->next;
	*link = job->next;
	job->queued = false;
}

/* A UE that has Enterprise Keys never goes without, whatever the HSE says. */
static const struct enterprise_key *
enterprise_key(const struct key_context *context)
{
	static const struct enterprise_key none;
	const struct enterprise_keys *keys = ue_config_service(context->config,
							       context->service)
						     ->enterprise_keys;

	if (context->origin->has_enterprise_key)
		return enterprise_keys_find(keys,
					    context->origin->enterprise_key);
	return keys ? NULL : &none;
}

bool card_has_enterprise_key(const struct key_context *context)
{
	return context->origin->mode != MODE_EAS || enterprise_key(context);
}

static int derive(const struct key_context *context, struct value root,
		  const uint8_t *freshness, struct new_keys *keys)
{
	const struct origin *origin = context->origin;
	const struct enterprise_key *key = enterprise_key(context);

	keys->root_deadline = 0;
	keys->pushed = false;
	keys->psk = (struct eas_psk){};
	keys->user_keys = (struct hierarchy_keys){};
	if (origin_derive(origin, context->agreement, root, freshness,
			  &keys->keys))
		return -1;
	if (origin->mode == MODE_HSE)
		return 0;
	if (origin_derive_psk(origin, context->agreement, root, freshness,
			      context->service, &keys->psk))
		return -1;
	if (origin->mode == MODE_KEYS)
		return 0;
	return key ? hierarchy_e2e(keys->psk.key, key->octets, key->len,
				   &keys->user_keys) :
		     -1;
}

int card_derive_aka(const struct key_context *context,
		    const struct card_job *job,
		    const struct usim_answer *answer, struct new_keys *keys)
{
	enum aka_method method = agreement_to_aka(context->agreement);
	const struct origin *origin = context->origin;
	uint8_t root[AKA_ROOT_LEN];
	int len;

	len = hierarchy_response(method, answer->ck, answer->ik, origin->plmn,
				 job->rand, answer->res, answer->res_len,
				 keys->response);
	if (hierarchy_root(method, answer->ck, answer->ik, origin->plmn,
			   job->autn, root) ||
	    derive(context, VALUE(root, sizeof(root)), job->autn, keys))
		len = -1;
	explicit_bzero(root, sizeof(root));
	keys->response_len = len < 0 ? 0 : len;
	return len < 0 ? -1 : 0;
}

const char *card_derive_named(const struct key_context *context,
			      struct value name, const uint8_t *nonce,
			      struct new_keys *keys, enum reason *reason)
{
	const struct ue_psk *psk = &context->config->psk;
	struct value root = VALUE(psk->key, psk->key_len);
	const struct naf_key *held = NULL;

	*reason = REASON_NO_KEY;
	if (context->agreement != BEST_AGREEMENT_PSK) {
		held = keyring_hse_key(context->keyring, context->agreement,
				       name);
		if (!held)
			return "it names a key that has expired, or that this UE never had";
		root = VALUE(held->key, GBA_KEY_LEN);
	} else if (!psk->key_len || name.len != strlen(psk->id) ||
		   memcmp(name.octets, psk->id, name.len) != 0) {
		return "it names a pre-agreed key that this UE does not have";
	}

	*reason = REASON_AGREEMENT_ERROR;
	if (!nonce)
		return "it has no nonce";
	keys->response_len = 0;
	if (derive(context, root, nonce, keys))
		return "the keys cannot be derived";
	if (held) {
		keys->root_deadline = held->deadline;
		keys->pushed = held->method == METHOD_GBA_PUSH;
	}
	return NULL;
}

bool card_takes_gpi(const struct key_context *context)
{
	return context->keyring &&
	       1U << agreement_method(context->agreement) &
		       KEYRING_GBA_METHODS &&
	       ue_config_methods(context->config) & 1U << METHOD_GBA_PUSH;
}
