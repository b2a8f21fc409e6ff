// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Finding the key for a NAF: one that was pushed, from Ks, or from K_AUSF. */
#include <errno.h>

#include "ue/keyring_internal.h"

/* How often each kind of client may have a live Ks replaced, after a burst. */
#define REFRESH_INTERVAL SECONDS(60)

static void hand_over(struct keyring *keyring, const struct naf_key *key)
{
	keyring->job.result.key = *key;
	keyring_finish(keyring);
}

static struct sa *find_same(const struct keyring *keyring,
			    const struct sa *like)
{
	struct sa *sa = sas_find(keyring, like->kind, &like->held.naf_id);

	return sa && !strcmp(sa->held.name, like->held.name) ? sa : NULL;
}

/* The HSE names its key for as long as a session lasts, so that one is kept. */
static void keep_and_hand_over(struct keyring *keyring, enum sa_kind kind)
{
	struct keyring_job *job = &keyring->job;
	struct sa *sa = &job->sa;

	sa->kind = kind;
	sa->held.naf_id = job->asked.naf_id;
	if (job->asked.client != KEYRING_SESSION || find_same(keyring, sa) ||
	    sas_add(keyring, sa))
		hand_over(keyring, &sa->held);
}

static void derived(struct keyring *keyring, const struct usim_answer *answer)
{
	struct keyring_job *job = &keyring->job;

	if (answer->status == USIM_OK) {
		memcpy(job->sa.held.key, answer->naf_key, GBA_KEY_LEN);
		keep_and_hand_over(keyring, SA_GBA);
	} else if (answer->no_ks && !job->bootstrapped) {
		sas_forget_card_ks(keyring);
		keyring_bootstrap(keyring);
	} else {
		keyring_card_failed(keyring, answer);
	}
}

void keyring_use_ks(struct keyring *keyring)
{
	const struct gba_naf_id *id = &keyring->job.asked.naf_id;
	const struct sa *kept = sas_find(keyring, SA_GBA, id);

	if (kept && !memcmp(kept->rand, keyring->job.sa.rand, AKA_RAND_LEN))
		hand_over(keyring, &kept->held);
	else
		keyring_derive(keyring, id->octets, id->len, derived);
}

static void find_bootstrapped(struct keyring *keyring)
{
	const struct sa *ks = sas_find(keyring, SA_KS, NULL);
	struct keyring_job *job = &keyring->job;

	if (ks && !job->asked.fresh) {
		job->sa = *ks;
		keyring_use_ks(keyring);
	} else if (ks && job->asked.client != KEYRING_OWNER &&
		   !keyring_allow(keyring,
				  &keyring->refreshes[job->asked.client],
				  REFRESH_INTERVAL)) {
		keyring_fail(
			keyring, EBUSY,
			"Ks has been replaced too often; try again in a minute");
	} else {
		keyring_bootstrap(keyring);
	}
}

static int derive_akma(struct keyring_job *job,
		       const struct akma_context *context)
{
	uint8_t tid[AKMA_TID_LEN], *key = job->sa.held.key;

	return akma_tid(context->kausf, job->imsi, tid) ||
	       akma_kid(tid, context->routing, job->imsi, job->mnc_digits,
			context->realm[0] ? context->realm : NULL,
			job->sa.held.name) ||
	       akma_anchor(context->kausf, job->imsi, key) ||
	       akma_application_key(key, &job->asked.naf_id, key);
}

/* The UE is never told when K_AF expires: TS 33.535 6.4.3. */
void keyring_kausf_read(struct keyring *keyring,
			const struct akma_context *context, const char *why)
{
	struct keyring_job *job = &keyring->job;

	job->sa.held.method = METHOD_AKMA;
	job->sa.held.deadline = keyring_now(keyring) +
				keyring_settings(keyring)->max_lifetime;
	if (why)
		keyring_fail(keyring, ENOKEY, "no K_AUSF: %s", why);
	else if (strcmp(context->imsi, job->imsi) != 0)
		keyring_fail(keyring, ENOKEY,
			     "the platform's K_AUSF is that of another SIM");
	else if (derive_akma(job, context))
		keyring_fail(
			keyring, ENOKEY,
			"the platform's routing indicator and realm make no A-KID");
	else
		keep_and_hand_over(keyring, SA_AKMA);
}

void keyring_find_key(struct keyring *keyring)
{
	const struct keyring_request *asked = &keyring->job.asked;
	struct keyring_platform *platform = keyring->platform;
	const struct sa *pushed;
	struct error err;

	sas_expire(keyring);
	pushed = sas_find(keyring, SA_PUSH, &asked->naf_id);
	if (pushed && !asked->fresh && asked->methods & 1U << METHOD_GBA_PUSH &&
	    keyring_config_takes_push(keyring->ue->config, &asked->naf_id))
		hand_over(keyring, &pushed->held);
	else if (asked->methods & 1U << METHOD_GBA)
		find_bootstrapped(keyring);
	else if (!(asked->methods & 1U << METHOD_AKMA))
		keyring_fail(
			keyring, ENOKEY,
			"no key has been pushed for this NAF and Ua identifier, or it has expired");
	else if (!keyring_settings(keyring)->kausf[0])
		keyring_fail(keyring, ENOKEY,
			     "bestd has no \"kausf-file\" in [akma]");
	else if (platform->read_kausf(platform, &err))
		keyring_kausf_read(keyring, NULL, err.text);
}

static bool is_text(struct value name, const char *text)
{
	return name.len == strlen(text) && !memcmp(name.octets, text, name.len);
}

static bool is_named(const struct sa *sa, struct value name)
{
	char downlink[GBA_NAME_SIZE];

	if (!name.octets || is_text(name, sa->held.name))
		return true;
	gpi_downlink_id(sa->rand, downlink);
	return sa->kind == SA_PUSH && is_text(name, downlink);
}

const struct naf_key *keyring_hse_key(struct keyring *keyring,
				      enum best_agreement agreement,
				      struct value name)
{
	uint32_t methods = 1U << agreement_method(agreement);
	const struct ue_config *config;
	const struct sa *sa;

	if (!keyring)
		return NULL;
	config = keyring->ue->config;
	if (name.octets && methods & KEYRING_GBA_METHODS)
		methods = KEYRING_GBA_METHODS;
	methods &= ue_config_methods(config);
	sas_expire(keyring);
	for (sa = keyring->sas; sa; sa = sa->next) {
		if (gba_naf_id_equal(&sa->held.naf_id, &config->keyring.hse) &&
		    methods & 1U << sa->held.method && is_named(sa, name))
			return &sa->held;
	}
	return NULL;
}

bool keyring_has_ks(struct keyring *keyring)
{
	sas_expire(keyring);
	return sas_find(keyring, SA_KS, NULL);
}
