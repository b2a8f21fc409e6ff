// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The software USIM. Each operation reads the files afresh, on a worker, so the
 * card can be inserted or swapped at any time and no key stays in memory.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/file.h"
#include "base/log.h"
#include "base/worker.h"
#include "usim/driver.h"
#include "usim/profile.h"
#include "usim/sqn.h"
#include "usim/sqn_file.h"

/* One of the callbacks is set, or neither if there is no request. */
struct request {
	usim_identity_fn *identified;
	usim_answer_fn *answered;
	void *arg;
	bool want_suci;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
};

struct outcome {
	enum usim_status status;
	struct error why;
	struct usim_identity identity;
	struct usim_answer answer;
};

struct soft_usim {
	struct usim usim;
	char path[PATH_MAX];
	char state_dir[PATH_MAX];
	struct worker *worker;
	bool busy;
	bool cancelled;
	struct request next; /* It waits for a cancelled one to finish. */

	/* These are the worker's while @busy. */
	struct job job;
	struct request current;
	struct outcome outcome;
	bool exposed;
};

static struct soft_usim *to_soft(struct usim *usim)
{
	return container_of(usim, struct soft_usim, usim);
}

/* Returns 1, 0 if there is no card, or -1. */
static int read_card(struct soft_usim *soft, struct usim_profile *card,
		     struct error *err)
{
	struct stat st;
	bool exposed;

	if (stat(soft->path, &st)) {
		error_errno(err, "no SIM: %s", soft->path);
		return errno == ENOENT ? 0 : -1;
	}
	if (!S_ISREG(st.st_mode))
		return error_set(err, "%s is not a regular file", soft->path);
	exposed = st.st_mode & S_IROTH;
	if (exposed && !soft->exposed)
		log_warn("every user can read the keys in %s; chmod 600 it",
			 soft->path);
	soft->exposed = exposed;
	return usim_profile_read(soft->path, NULL, card, err) ? -1 : 1;
}

static enum usim_status identify(struct soft_usim *soft,
				 const struct usim_profile *card)
{
	struct usim_identity *identity = &soft->outcome.identity;
	int len = 0;

	if (soft->current.want_suci)
		len = suci_conceal(&card->home, card->imsi, identity->suci);
	if (len < 0) {
		error_set(&soft->outcome.why, "cannot make a SUCI: %s",
			  strerror(-len));
		return USIM_UNAVAILABLE;
	}
	identity->suci_len = len;
	identity->suci_provisioned = card->suci_provisioned;
	identity->mnc_digits = card->home.mnc_digits;
	memcpy(identity->imsi, card->imsi, IMSI_SIZE);
	return USIM_OK;
}

static enum usim_status spend_sqn(struct soft_usim *soft,
				  const struct usim_profile *card, uint64_t sqn)
{
	struct error *why = &soft->outcome.why;
	struct sqn_array array;

	if (sqn_file_load(soft->state_dir, card->imsi, card->ind_bits, &array,
			  why))
		return USIM_UNAVAILABLE;
	if (sqn_array_accept(&array, sqn))
		return sqn_file_save(soft->state_dir, card->imsi, &array, why) ?
			       USIM_UNAVAILABLE :
			       USIM_OK;
	if (aka_make_auts(&card->secret, soft->current.rand,
			  sqn_array_highest(&array),
			  soft->outcome.answer.auts)) {
		error_set(why, "cannot make AUTS");
		return USIM_UNAVAILABLE;
	}
	error_set(why, "the network's SQN is stale");
	return USIM_RESYNC;
}

static enum usim_status authenticate(struct soft_usim *soft,
				     const struct usim_profile *card)
{
	struct usim_answer *answer = &soft->outcome.answer;
	enum usim_status status = USIM_UNAVAILABLE;
	struct error *why = &soft->outcome.why;
	struct aka_result result;
	uint64_t sqn;
	int ret, lock;

	ret = aka_verify_autn(&card->secret, soft->current.rand,
			      soft->current.autn, &sqn, &result);
	if (ret == -EBADMSG) {
		error_set(why,
			  "the network does not have this card's K and OPc");
		return USIM_BAD_MAC;
	}
	if (ret) {
		error_set(why, "cannot check AUTN: %s", strerror(-ret));
		return USIM_UNAVAILABLE;
	}
	lock = file_lock(soft->state_dir, "usim.lock", why);
	if (lock >= 0) {
		status = spend_sqn(soft, card, sqn);
		close(lock);
	}
	if (status == USIM_OK) {
		memcpy(answer->ck, result.ck, AKA_KEY_LEN);
		memcpy(answer->ik, result.ik, AKA_KEY_LEN);
		memcpy(answer->res, result.res, result.res_len);
		answer->res_len = result.res_len;
	}
	explicit_bzero(&result, sizeof(result));
	return status;
}

static void run(struct job *job)
{
	struct soft_usim *soft = container_of(job, struct soft_usim, job);
	struct usim_profile card;

	if (read_card(soft, &card, &soft->outcome.why) <= 0)
		soft->outcome.status = USIM_UNAVAILABLE;
	else if (soft->current.identified)
		soft->outcome.status = identify(soft, &card);
	else
		soft->outcome.status = authenticate(soft, &card);
	explicit_bzero(&card, sizeof(card));
}

static void start_next(struct soft_usim *soft)
{
	if (soft->busy || (!soft->next.identified && !soft->next.answered))
		return;
	soft->current = soft->next;
	soft->next = (struct request){};
	soft->busy = true;
	soft->cancelled = false;
	worker_submit(soft->worker, &soft->job);
}

/* The callback may close the card, so it is given copies. */
static void done(struct job *job)
{
	struct soft_usim *soft = container_of(job, struct soft_usim, job);
	struct request request = soft->current;
	struct outcome out = soft->outcome;
	const char *why = out.status == USIM_OK ? NULL : out.why.text;

	explicit_bzero(&soft->outcome, sizeof(soft->outcome));
	soft->busy = false;
	if (soft->cancelled) {
		start_next(soft);
	} else if (request.identified) {
		out.identity.status = out.status;
		out.identity.why = why;
		request.identified(request.arg, &out.identity);
	} else {
		out.answer.status = out.status;
		out.answer.why = why;
		request.answered(request.arg, &out.answer);
	}
	explicit_bzero(&out, sizeof(out));
}

static void soft_identify(struct usim *usim, bool want_suci,
			  usim_identity_fn *identified, void *arg)
{
	struct soft_usim *soft = to_soft(usim);

	soft->next = (struct request){
		.identified = identified,
		.arg = arg,
		.want_suci = want_suci,
	};
	start_next(soft);
}

static void soft_authenticate(struct usim *usim,
			      const uint8_t rand[AKA_RAND_LEN],
			      const uint8_t autn[AKA_AUTN_LEN],
			      usim_answer_fn *answered, void *arg)
{
	struct soft_usim *soft = to_soft(usim);

	soft->next = (struct request){ .answered = answered, .arg = arg };
	memcpy(soft->next.rand, rand, AKA_RAND_LEN);
	memcpy(soft->next.autn, autn, AKA_AUTN_LEN);
	start_next(soft);
}

static void soft_cancel(struct usim *usim)
{
	struct soft_usim *soft = to_soft(usim);

	soft->cancelled = true;
	soft->next = (struct request){};
}

static void soft_close(struct usim *usim)
{
	struct soft_usim *soft = to_soft(usim);

	soft_cancel(usim);
	worker_close(soft->worker);
	free(soft);
}

static const struct usim_ops soft_ops = {
	.identify = soft_identify,
	.authenticate = soft_authenticate,
	.cancel = soft_cancel,
	.close = soft_close,
};

struct usim *usim_soft_open(struct event_base *base, const char *where,
			    const char *state_dir, struct error *err)
{
	struct soft_usim *soft = calloc(1, sizeof(*soft));
	struct usim_profile card;

	if (!soft) {
		error_set(err, "out of memory");
		return NULL;
	}
	soft->usim.ops = &soft_ops;
	soft->job = (struct job){ .run = run, .done = done };
	snprintf(soft->state_dir, sizeof(soft->state_dir), "%s", state_dir);
	if (snprintf(soft->path, sizeof(soft->path), "%s", where) >= PATH_MAX)
		error_set(err, "the USIM's path is too long");
	else if (read_card(soft, &card, err) >= 0 &&
		 !file_make_dir(state_dir, err))
		soft->worker = worker_open(base, err);
	explicit_bzero(&card, sizeof(card));
	if (soft->worker)
		return &soft->usim;
	free(soft);
	return NULL;
}
