// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Taking in a GPI: TS 33.223 5.1.4. Until its MAC is checked it is a stranger's. */
#include <errno.h>
#include <stdio.h>

#include "base/log.h"
#include "ue/keyring_internal.h"

/* How long the Ks of a damaged GPI waits for a better copy. */
#define INCOMPLETE_LIFETIME DAYS(1)

static struct sa *find_rand(const struct keyring *keyring, enum sa_kind kind)
{
	const uint8_t *rand = keyring->job.sa.rand;
	struct sa *sa = keyring->sas;

	while (sa &&
	       (sa->kind != kind || memcmp(sa->rand, rand, AKA_RAND_LEN) != 0))
		sa = sa->next;
	return sa;
}

/* Ks is disposable: it serves for one GPI that verifies, whatever that holds. */
static void dispose_of_ks(struct keyring *keyring)
{
	struct sa *incomplete = find_rand(keyring, SA_INCOMPLETE);

	if (incomplete)
		sas_remove(keyring, incomplete);
	explicit_bzero(keyring->job.sa.held.key, GBA_KEY_LEN);
}

/* Without a record, the card would call its next copy stale. */
static bool spend(struct keyring *keyring)
{
	struct sa spent = {
		.kind = SA_SPENT,
		.held.deadline = keyring_now(keyring) +
				 keyring_settings(keyring)->max_lifetime,
	};

	dispose_of_ks(keyring);
	memcpy(spent.rand, keyring->job.sa.rand, AKA_RAND_LEN);
	return sas_add(keyring, &spent);
}

static void key_derived(struct keyring *keyring,
			const struct usim_answer *answer)
{
	struct keyring_job *job = &keyring->job;
	struct naf_key *key = &job->sa.held;
	char fqdn[GBA_FQDN_SIZE];

	if (answer->status != USIM_OK) {
		keyring_card_failed(keyring, answer);
		return;
	}
	dispose_of_ks(keyring);
	job->sa.kind = SA_PUSH;
	key->method = METHOD_GBA_PUSH;
	key->naf_id = job->push.gpi.naf_id;
	memcpy(key->name, job->push.gpi.ptid, GBA_NAME_SIZE);
	memcpy(key->key, answer->naf_key, GBA_KEY_LEN);
	if (!sas_add(keyring, &job->sa))
		return;
	log_info_limited("took a pushed key for %s; it lasts %llu s",
			 gba_naf_id_fqdn(&key->naf_id, fqdn),
			 (key->deadline - keyring_now(keyring)) / SECONDS(1));
	job->result.key = *key;
	keyring_finish(keyring);
}

static void marked(struct keyring *keyring, const struct usim_answer *answer)
{
	keyring_fail(keyring, EBADMSG, "%s", keyring->job.push.problem);
}

/* Step 8: the card is told that its Ks has no B-TID. */
static void leave_incomplete(struct keyring *keyring)
{
	char text[BASE64_SIZE(AKA_RAND_LEN)], name[GBA_NAME_SIZE];

	snprintf(name, sizeof(name), "%s@undefined",
		 base64_encode(text, keyring->job.sa.rand, AKA_RAND_LEN));
	if (keyring->job.bootstrapped)
		keyring_record(keyring, name, "", marked);
	else
		marked(keyring, NULL);
}

static void open_gpi(struct keyring *keyring)
{
	struct keyring_job *job = &keyring->job;
	struct push_run *push = &job->push;
	struct gba_naf_id *id = &push->gpi.naf_id;
	char fqdn[GBA_FQDN_SIZE];

	push->problem = gpi_open(&push->gpi, &push->keys, push->octets,
				 push->len);
	if (push->problem) {
		leave_incomplete(keyring);
		return;
	}
	job->sa.expiry = push->gpi.expiry;
	if (!keyring_config_takes_push(keyring->ue->config, id)) {
		if (spend(keyring))
			keyring_fail(
				keyring, EPERM,
				"it is from %s, which has no [naf] section with \"push = yes\"",
				gba_naf_id_fqdn(id, fqdn));
	} else if (!sa_set_deadline(keyring, &job->sa, keyring_date(keyring))) {
		if (spend(keyring))
			keyring_fail(
				keyring, EKEYEXPIRED, "its key has expired%s",
				keyring->has_bsf_time ?
					"" :
					", unless this device's clock is ahead (see \"trust-clock\")");
	} else {
		keyring_derive(keyring, id->octets, id->len, key_derived);
	}
}

static keyring_step_fn protection_derived;

static void derive_protection(struct keyring *keyring)
{
	const char *label = gpi_key_label(keyring->job.push.next_key);

	keyring_derive(keyring, label, strlen(label), protection_derived);
}

static void protection_derived(struct keyring *keyring,
			       const struct usim_answer *answer)
{
	struct push_run *push = &keyring->job.push;

	if (answer->status != USIM_OK) {
		if (answer->no_ks)
			sas_forget_card_ks(keyring);
		keyring_card_failed(keyring, answer);
		return;
	}
	gpi_key_set(&push->keys, push->next_key++, answer->naf_key);
	if (push->next_key < GPI_KEYS)
		derive_protection(keyring);
	else
		open_gpi(keyring);
}

static void repeat_refusal(struct keyring *keyring,
			   const struct card_refusal *refusal)
{
	uint8_t *resync = keyring->job.result.resync;

	if (refusal->status != USIM_RESYNC) {
		keyring_card_failed(keyring, &(struct usim_answer){
						     .status = USIM_BAD_MAC });
		return;
	}
	memcpy(resync, refusal->rand, AKA_RAND_LEN);
	memcpy(resync + AKA_RAND_LEN, refusal->auts, AKA_AUTS_LEN);
	keyring_fail(keyring, ESTALE,
		     "its SQN is stale, so the NAF needs our AUTS");
}

static void card_answered(struct keyring *keyring,
			  const struct usim_answer *answer)
{
	struct sa *sa = &keyring->job.sa;
	struct card_refusal *refusal;

	if (answer->status == USIM_UNAVAILABLE) {
		keyring_card_failed(keyring, answer);
	} else if (answer->status == USIM_OK) {
		/* The SQN is spent, so Ks must outlast whatever fails next. */
		keyring->job.bootstrapped = true;
		sa->held.deadline = keyring_now(keyring) + INCOMPLETE_LIFETIME;
		if (sas_add(keyring, sa))
			derive_protection(keyring);
	} else {
		refusal = &keyring->refusals[keyring->next_refusal++ %
					     KEYRING_REFUSALS];
		refusal->status = answer->status;
		refusal->on_card = sa->on_card;
		memcpy(refusal->rand, sa->rand, AKA_RAND_LEN);
		memcpy(refusal->autn, sa->autn, AKA_AUTN_LEN);
		memcpy(refusal->auts, answer->auts, AKA_AUTS_LEN);
		repeat_refusal(keyring, refusal);
	}
}

static void identified(struct keyring *keyring)
{
	const struct sa *incomplete = find_rand(keyring, SA_INCOMPLETE);
	struct keyring_job *job = &keyring->job;
	const char *label = job->push.gpi.app_label;

	if (*label && *job->label && strcmp(label, job->label) != 0) {
		keyring_fail(
			keyring, ENODEV,
			"it is for the application \"%s\", and this USIM is \"%s\"",
			label, job->label);
	} else if (job->sa.on_card && !keyring_settings(keyring)->gba_u) {
		keyring_fail(keyring, EPERM,
			     "it is for GBA_U, and \"gba-u\" is off");
	} else if (incomplete) {
		job->sa = *incomplete;
		derive_protection(keyring);
	} else {
		keyring_challenge(keyring, card_answered);
	}
}

static const struct card_refusal *recall(const struct keyring *keyring)
{
	const struct sa *sa = &keyring->job.sa;
	const struct card_refusal *refusal;

	for (size_t i = 0; i < KEYRING_REFUSALS; i++) {
		refusal = &keyring->refusals[i];
		if (refusal->status != USIM_OK &&
		    refusal->on_card == sa->on_card &&
		    !memcmp(refusal->rand, sa->rand, AKA_RAND_LEN) &&
		    !memcmp(refusal->autn, sa->autn, AKA_AUTN_LEN))
			return refusal;
	}
	return NULL;
}

/*
 * This also bounds the guesses at the short MAC of an incomplete SA. A
 * handshake has its own bound on Starts, and key changes are authentic.
 */
static bool within_allowance(struct keyring *keyring)
{
	enum keyring_client client = keyring->job.asked.client;

	return client == KEYRING_SESSION || client == KEYRING_OWNER ||
	       keyring_allow(keyring, &keyring->pushes[client],
			     keyring_settings(keyring)->push_interval);
}

void keyring_take_gpi(struct keyring *keyring)
{
	struct keyring_job *job = &keyring->job;
	struct value given = job->asked.gpi;
	struct push_run *push = &job->push;
	const struct card_refusal *refusal;

	push->problem = gpi_peek(&push->gpi, given.octets, given.len);
	if (push->problem) {
		marked(keyring, NULL);
		return;
	}
	memcpy(push->octets, given.octets, given.len);
	push->len = given.len;
	job->sa.kind = SA_INCOMPLETE;
	job->sa.on_card = push->gpi.gba_u;
	memcpy(job->sa.rand, push->gpi.rand, AKA_RAND_LEN);
	memcpy(job->sa.autn, push->gpi.autn, AKA_AUTN_LEN);
	refusal = recall(keyring);

	if (find_rand(keyring, SA_PUSH)) {
		log_debug("dropped a GPI that had come before");
		job->result.repeated = true;
		keyring_finish(keyring);
	} else if (find_rand(keyring, SA_SPENT)) {
		keyring_fail(keyring, EALREADY,
			     "it has been refused before, and its Ks is gone");
	} else if (!keyring_config_takes_push(keyring->ue->config, NULL)) {
		keyring_fail(keyring, EPERM,
			     "no [naf] section has \"push = yes\"");
	} else if (refusal) {
		repeat_refusal(keyring, refusal);
	} else if (!within_allowance(keyring)) {
		keyring_fail(keyring, EBUSY,
			     "they come faster than \"push-interval\" allows");
	} else {
		keyring_identify(keyring, identified);
	}
}
