/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Makes a struct usim of a card whose operations block, by means of a worker. */
#ifndef BEST_USIM_BLOCKING_H
#define BEST_USIM_BLOCKING_H

#include "usim/usim.h"

/* All but @free run on the worker, and set @why unless they return USIM_OK. */
struct blocking_ops {
	enum usim_status (*identify)(void *card, bool want_suci,
				     struct usim_identity *identity,
				     struct error *why);
	enum usim_status (*authenticate)(void *card,
					 const uint8_t rand[AKA_RAND_LEN],
					 const uint8_t autn[AKA_AUTN_LEN],
					 struct usim_answer *answer,
					 struct error *why);
	void (*free)(void *card);
	enum usim_status (*gba)(void *card, const struct usim_gba *command,
				struct usim_answer *answer, struct error *why);
};

/* It takes @card, also on failure. */
struct usim *usim_blocking_open(struct event_base *base,
				const struct blocking_ops *ops, void *card,
				struct error *err);

#endif
