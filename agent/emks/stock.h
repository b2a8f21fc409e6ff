/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A source that asks an HSS for several vectors, and keeps the rest a while. */
#ifndef BEST_EMKS_STOCK_H
#define BEST_EMKS_STOCK_H

#include "auc/auc.h"

struct error;
struct event_base;

struct stock_options {
	unsigned int batch; /* Vectors in one request to the HSS. */
	unsigned int entries_max; /* One for each IMSI, type and PLMN. */
	unsigned int lifetime;
};

/* @hss is from s6a_open(). It is closed with the stock, or if this fails. */
struct auc *stock_open(struct event_base *base, struct auc *hss,
		       const struct stock_options *options, struct error *err);

#endif
