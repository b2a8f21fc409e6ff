// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/wait.h"

#include <event2/event.h>

#include "base/error.h"

struct wait {
	struct event_base *base;
	void *result;
	struct error *why;
	enum usim_status status;
};

static void finish(struct wait *wait, enum usim_status status, const char *why)
{
	wait->status = status;
	error_set(wait->why, "%s", why ? why : "");
	event_base_loopbreak(wait->base);
}

static void identified(void *arg, const struct usim_identity *identity)
{
	struct wait *wait = arg;

	*(struct usim_identity *)wait->result = *identity;
	finish(wait, identity->status, identity->why);
}

static void answered(void *arg, const struct usim_answer *answer)
{
	struct wait *wait = arg;

	*(struct usim_answer *)wait->result = *answer;
	finish(wait, answer->status, answer->why);
}

static enum usim_status run(struct wait *wait, struct usim *usim)
{
	error_set(wait->why, "interrupted");
	event_base_dispatch(wait->base);
	usim->ops->cancel(usim);
	return wait->status;
}

enum usim_status usim_wait_identity(struct event_base *base, struct usim *usim,
				    bool want_suci,
				    struct usim_identity *identity,
				    struct error *why)
{
	struct wait wait = { base, identity, why, USIM_UNAVAILABLE };

	usim->ops->identify(usim, want_suci, identified, &wait);
	return run(&wait, usim);
}

enum usim_status usim_wait_answer(struct event_base *base, struct usim *usim,
				  const uint8_t rand[AKA_RAND_LEN],
				  const uint8_t autn[AKA_AUTN_LEN],
				  struct usim_answer *answer, struct error *why)
{
	struct wait wait = { base, answer, why, USIM_UNAVAILABLE };

	usim->ops->authenticate(usim, rand, autn, answered, &wait);
	return run(&wait, usim);
}
