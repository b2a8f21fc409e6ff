// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Requests are served one at a time: a GBA_U card has a single Ks, so nothing
 * may come between the steps of a job.
 */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/wipe.h"
#include "ue/keyring_internal.h"

#define BURST 8

static void take_turn(struct timer *timer)
{
	struct keyring *keyring = container_of(timer, struct keyring, turn);
	struct keyring_request *request = keyring->waiting;
	struct keyring_job *job = &keyring->job;

	if (keyring->busy || (!request && !keyring->dirty))
		return;
	keyring->busy = true;
	sas_expire(keyring);
	if (!request) {
		keyring_finish(keyring);
		return;
	}
	keyring->waiting = request->next;
	job->waiter = request;
	job->asked = *request;
	if (request->gpi.octets)
		keyring_take_gpi(keyring);
	else
		keyring_identify(keyring, keyring_find_key);
}

static void schedule(struct keyring *keyring)
{
	if (!keyring->busy && (keyring->waiting || keyring->dirty))
		timer_start(keyring->ue->rt->timers, &keyring->turn, 0,
			    take_turn);
}

void keyring_submit(struct keyring *keyring, struct keyring_request *request)
{
	struct keyring_request **link = &keyring->waiting;

	while (*link)
		link = &(*link)->next;
	*link = request;
	request->next = NULL;
	request->keyring = keyring;
	schedule(keyring);
}

void keyring_cancel(struct keyring_request *request)
{
	struct keyring *keyring = request->keyring;
	struct keyring_request **link;

	if (!keyring)
		return;
	request->keyring = NULL;
	if (keyring->job.waiter == request) {
		keyring->job.waiter = NULL;
		return;
	}
	for (link = &keyring->waiting; *link != request;)
		link = &(*link)->next;
	*link = request->next;
}

void keyring_saved(struct keyring *keyring, const char *why)
{
	struct keyring_job *job = &keyring->job;
	struct keyring_request *request = job->waiter;

	if (why)
		log_error_limited("cannot save the keys of GBA: %s", why);
	job->result.why = job->why.text;
	job->result.unsaved = why;
	if (request) {
		keyring_cancel(request);
		request->done(request, &job->result);
	}
	keyring->platform->hang_up(keyring->platform);
	explicit_bzero(job, sizeof(*job));
	keyring->busy = false;
	schedule(keyring);
}

/* Returns 0 if keyring_saved() is still to come. */
static int save(struct keyring *keyring, struct error *err)
{
	uint8_t *octets = malloc(KEYRING_FILE_MAX);
	size_t len = octets ? keyring_dump(keyring, octets) : 0;
	int ret;

	keyring->dirty = false;
	if (len)
		ret = keyring->platform->save(keyring->platform, octets, len,
					      err);
	else
		ret = error_set(err, "out of memory");
	wiping_free(octets);
	return ret;
}

void keyring_finish(struct keyring *keyring)
{
	struct keyring_job *job = &keyring->job;
	struct error err;

	/* Another user of the card has found it swapped in the meantime. */
	if (job->imsi[0] && strcmp(job->imsi, keyring->imsi) != 0) {
		sas_clear(keyring);
		job->result = (struct keyring_result){ .error = ENOMEDIUM };
		error_set(&job->why, "the SIM was changed");
	}
	if (!keyring->dirty)
		keyring_saved(keyring, NULL);
	else if (save(keyring, &err))
		keyring_saved(keyring, err.text);
}

void keyring_fail(struct keyring *keyring, int error, const char *fmt, ...)
{
	struct keyring_job *job = &keyring->job;
	va_list args;

	job->result.error = error;
	va_start(args, fmt);
	vsnprintf(job->why.text, sizeof(job->why.text), fmt, args);
	va_end(args);
	if (job->asked.gpi.octets)
		log_warn_limited("refused a GPI: %s", job->why.text);
	else
		log_warn_limited("cannot get a NAF's key: %s", job->why.text);
	keyring_finish(keyring);
}

void keyring_card_failed(struct keyring *keyring,
			 const struct usim_answer *answer)
{
	if (answer->status == USIM_BAD_MAC)
		keyring_fail(
			keyring, EKEYREJECTED,
			"the SIM refuses the challenge, which is not for its K and OPc or not for %s",
			keyring->job.sa.on_card ? "GBA_U" : "GBA_ME");
	else
		keyring_fail(keyring, ENOMEDIUM, "no usable SIM: %s",
			     answer->why);
}

bool keyring_allow(struct keyring *keyring, uint64_t *whole_at,
		   uint64_t interval)
{
	uint64_t now = keyring_now(keyring);
	uint64_t from = *whole_at > now ? *whole_at : now;

	if (from - now > (BURST - 1) * interval)
		return false;
	*whole_at = from + interval;
	return true;
}

void keyring_card_is(struct keyring *keyring, const char *imsi)
{
	if (!keyring || !strcmp(keyring->imsi, imsi))
		return;
	sas_clear(keyring);
	memset(keyring->refusals, 0, sizeof(keyring->refusals));
	snprintf(keyring->imsi, IMSI_SIZE, "%s", imsi);
	schedule(keyring);
}

static void identified(struct card_job *card,
		       const struct usim_identity *identity)
{
	struct keyring *keyring = container_of(card, struct keyring, card);
	struct keyring_job *job = &keyring->job;

	if (identity->status != USIM_OK ||
	    gba_impi(identity->imsi, identity->mnc_digits, job->impi)) {
		keyring_fail(keyring, ENOMEDIUM, "no usable SIM: %s",
			     identity->status ? identity->why : "invalid IMSI");
		return;
	}
	ue_card_is(keyring->ue, identity->imsi);
	memcpy(job->imsi, identity->imsi, IMSI_SIZE);
	memcpy(job->label, identity->label, USIM_LABEL_SIZE);
	job->mnc_digits = identity->mnc_digits;
	job->identified(keyring);
}

void keyring_identify(struct keyring *keyring,
		      void (*then)(struct keyring *keyring))
{
	const struct usim_identity *known = keyring->job.asked.identity;

	keyring->job.identified = then;
	keyring->card = (struct card_job){ .identified = identified };
	if (known)
		identified(&keyring->card, known);
	else if (keyring->ue->usim)
		card_submit(keyring->ue, &keyring->card);
	else
		keyring_fail(keyring, ENOMEDIUM, "no USIM is configured");
}

static void answered(struct card_job *card, const struct usim_answer *answer)
{
	struct keyring *keyring = container_of(card, struct keyring, card);
	struct keyring_job *job = &keyring->job;

	if (answer->status == USIM_OK && !card->gba)
		gba_ks(answer->ck, answer->ik, job->sa.held.key);
	else if (answer->status == USIM_OK &&
		 card->gba->op == USIM_GBA_BOOTSTRAP)
		sas_forget_card_ks(keyring);
	job->answered(keyring, answer);
}

static void ask_card(struct keyring *keyring, enum usim_gba_op op,
		     keyring_step_fn *then)
{
	struct keyring_job *job = &keyring->job;
	struct card_job *card = &keyring->card;

	job->answered = then;
	job->command.op = op;
	memcpy(job->command.rand, job->sa.rand, AKA_RAND_LEN);
	memcpy(job->command.autn, job->sa.autn, AKA_AUTN_LEN);
	memcpy(job->command.impi, job->impi, GBA_NAME_SIZE);
	*card = (struct card_job){
		.answered = answered,
		.gba = job->sa.on_card ? &job->command : NULL,
	};
	memcpy(card->rand, job->sa.rand, AKA_RAND_LEN);
	memcpy(card->autn, job->sa.autn, AKA_AUTN_LEN);
	card_submit(keyring->ue, card);
}

void keyring_challenge(struct keyring *keyring, keyring_step_fn *then)
{
	ask_card(keyring, USIM_GBA_BOOTSTRAP, then);
}

void keyring_derive(struct keyring *keyring, const void *naf_id, size_t len,
		    keyring_step_fn *then)
{
	struct usim_answer answer = { .why = "the key cannot be derived" };
	struct keyring_job *job = &keyring->job;

	if (job->sa.on_card) {
		memcpy(job->command.naf_id.octets, naf_id, len);
		job->command.naf_id.len = len;
		ask_card(keyring, USIM_GBA_DERIVE, then);
		return;
	}
	if (gba_ks_naf(job->sa.held.key, job->sa.rand, job->impi, naf_id, len,
		       answer.naf_key))
		answer.status = USIM_UNAVAILABLE;
	then(keyring, &answer);
	explicit_bzero(&answer, sizeof(answer));
}

void keyring_record(struct keyring *keyring, const char *name,
		    const char *lifetime, keyring_step_fn *then)
{
	struct usim_gba *command = &keyring->job.command;

	snprintf(command->btid, sizeof(command->btid), "%s", name);
	snprintf(command->lifetime, sizeof(command->lifetime), "%s", lifetime);
	if (keyring->job.sa.on_card)
		ask_card(keyring, USIM_GBA_RECORD, then);
	else
		then(keyring, &(struct usim_answer){});
}

struct keyring *keyring_new(struct ue *ue, struct keyring_platform *platform)
{
	struct keyring *keyring = calloc(1, sizeof(*keyring));

	if (keyring) {
		keyring->ue = ue;
		keyring->platform = platform;
		ue->keyring = keyring;
	}
	return keyring;
}

bool keyring_is_blank(const struct keyring *keyring)
{
	return !keyring->sas && !keyring->dirty;
}

void keyring_free(struct keyring *keyring)
{
	if (!keyring)
		return;
	while (keyring->waiting)
		keyring_cancel(keyring->waiting);
	if (keyring->job.waiter)
		keyring_cancel(keyring->job.waiter);
	card_cancel(keyring->ue, &keyring->card);
	timer_stop(keyring->ue->rt->timers, &keyring->turn);
	sas_clear(keyring);
	keyring->ue->keyring = NULL;
	wiping_free(keyring);
}
