/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_UE_PROBE_H
#define BEST_UE_PROBE_H

#include "ue/config.h"

/* Prints what the card and the modem say, without using the module or an SQN. */
int ue_probe(struct event_base *base, const struct ue_config *config,
	     struct usim *usim, struct error *err);

#endif
