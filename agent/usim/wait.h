/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A card's operations for a command that has nothing else to do meanwhile. */
#ifndef BEST_USIM_WAIT_H
#define BEST_USIM_WAIT_H

#include "usim/usim.h"

/* These run @base until the card is done. Unless USIM_OK, they set @why. */
enum usim_status usim_wait_identity(struct event_base *base, struct usim *usim,
				    bool want_suci,
				    struct usim_identity *identity,
				    struct error *why);
enum usim_status usim_wait_answer(struct event_base *base, struct usim *usim,
				  const uint8_t rand[AKA_RAND_LEN],
				  const uint8_t autn[AKA_AUTN_LEN],
				  struct usim_answer *answer,
				  struct error *why);

#endif
