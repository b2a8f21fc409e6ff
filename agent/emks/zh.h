/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Answers a BSF's Zh requests from the subscriber store, as an HSS would. */
#ifndef BEST_EMKS_ZH_H
#define BEST_EMKS_ZH_H

#include "emks/config.h"

struct event_base;
struct store;

struct zh *zh_open(struct event_base *base, const struct emks_config *config,
		   struct store *store, struct error *err);
void zh_close(struct zh *zh);

#endif
