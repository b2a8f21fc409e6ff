/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the parts of best-bsf share. */
#ifndef BEST_BSF_BSF_H
#define BEST_BSF_BSF_H

#include "base/error.h"

/* Each interface has its own way of saying these. */
enum verdict {
	VERDICT_OK,
	VERDICT_MALFORMED,
	VERDICT_FORBIDDEN,
	VERDICT_NO_SUBSCRIBER,
	VERDICT_NO_KEY,
	VERDICT_UNAVAILABLE,
};

#define refusal(verdict, why, ...) (error_set(why, __VA_ARGS__), verdict)

struct bsf {
	struct event_base *base;
	struct bsf_config *config; /* A reload replaces it. */
	struct store *store;
	struct keystore *keys;
	struct home *home;
	unsigned int naf_tasks;
};

#endif
