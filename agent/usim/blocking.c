// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/blocking.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/worker.h"

/* One of the callbacks is set, or neither if there is no request. */
struct request {
	usim_identity_fn *identified;
	usim_answer_fn *answered;
	void *arg;
	bool want_suci;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	bool is_gba;
	struct usim_gba gba;
};

struct outcome {
	enum usim_status status;
	struct error why;
	struct usim_identity identity;
	struct usim_answer answer;
};

struct blocking {
	struct usim usim;
	const struct blocking_ops *ops;
	struct worker *worker;
	bool busy;
	bool cancelled;
	struct request next; /* It waits for a cancelled one to finish. */

	/* These are the worker's while @busy. */
	void *card;
	struct job job;
	struct request current;
	struct outcome outcome;
};

static struct blocking *to_blocking(struct usim *usim)
{
	return container_of(usim, struct blocking, usim);
}

static void run(struct job *job)
{
	struct blocking *self = container_of(job, struct blocking, job);
	const struct request *request = &self->current;
	struct outcome *out = &self->outcome;

	if (request->identified)
		out->status = self->ops->identify(self->card,
						  request->want_suci,
						  &out->identity, &out->why);
	else if (request->is_gba)
		out->status = self->ops->gba(self->card, &request->gba,
					     &out->answer, &out->why);
	else
		out->status = self->ops->authenticate(self->card, request->rand,
						      request->autn,
						      &out->answer, &out->why);
}

static void start_next(struct blocking *self)
{
	if (self->busy || (!self->next.identified && !self->next.answered))
		return;
	self->current = self->next;
	self->next = (struct request){};
	self->busy = true;
	self->cancelled = false;
	worker_submit(self->worker, &self->job);
}

/* The callback may close the card, so it is given copies. */
static void done(struct job *job)
{
	struct blocking *self = container_of(job, struct blocking, job);
	struct request request = self->current;
	struct outcome out = self->outcome;
	const char *why = out.status == USIM_OK ? NULL : out.why.text;

	explicit_bzero(&self->outcome, sizeof(self->outcome));
	self->busy = false;
	if (self->cancelled) {
		start_next(self);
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

static void blocking_identify(struct usim *usim, bool want_suci,
			      usim_identity_fn *identified, void *arg)
{
	struct blocking *self = to_blocking(usim);

	self->next = (struct request){
		.identified = identified,
		.arg = arg,
		.want_suci = want_suci,
	};
	start_next(self);
}

static void blocking_authenticate(struct usim *usim,
				  const uint8_t rand[AKA_RAND_LEN],
				  const uint8_t autn[AKA_AUTN_LEN],
				  usim_answer_fn *answered, void *arg)
{
	struct blocking *self = to_blocking(usim);

	self->next = (struct request){ .answered = answered, .arg = arg };
	memcpy(self->next.rand, rand, AKA_RAND_LEN);
	memcpy(self->next.autn, autn, AKA_AUTN_LEN);
	start_next(self);
}

static void blocking_gba(struct usim *usim, const struct usim_gba *command,
			 usim_answer_fn *answered, void *arg)
{
	struct blocking *self = to_blocking(usim);

	self->next = (struct request){
		.answered = answered,
		.arg = arg,
		.is_gba = true,
		.gba = *command,
	};
	start_next(self);
}

static void blocking_cancel(struct usim *usim)
{
	struct blocking *self = to_blocking(usim);

	self->cancelled = true;
	self->next = (struct request){};
}

static void blocking_close(struct usim *usim)
{
	struct blocking *self = to_blocking(usim);

	blocking_cancel(usim);
	worker_close(self->worker);
	self->ops->free(self->card);
	free(self);
}

static const struct usim_ops usim_ops = {
	.identify = blocking_identify,
	.authenticate = blocking_authenticate,
	.cancel = blocking_cancel,
	.close = blocking_close,
	.gba = blocking_gba,
};

struct usim *usim_blocking_open(struct event_base *base,
				const struct blocking_ops *ops, void *card,
				struct error *err)
{
	struct blocking *self = calloc(1, sizeof(*self));

	if (self)
		self->worker = worker_open(base, err);
	else
		error_set(err, "out of memory");
	if (!self || !self->worker) {
		ops->free(card);
		free(self);
		return NULL;
	}
	self->usim.ops = &usim_ops;
	self->ops = ops;
	self->card = card;
	self->job = (struct job){ .run = run, .done = done };
	return &self->usim;
}
