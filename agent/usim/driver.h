/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The drivers behind usim_open(). Each gets what follows its prefix. */
#ifndef BEST_USIM_DRIVER_H
#define BEST_USIM_DRIVER_H

#include "usim/usim.h"

typedef struct usim *usim_open_fn(struct event_base *base, const char *where,
				  const char *state_dir,
				  const struct usim_options *options,
				  struct error *err);

usim_open_fn usim_soft_open, usim_at_open, usim_pcsc_open;

#endif
