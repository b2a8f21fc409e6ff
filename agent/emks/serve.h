/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Answers S6a requests from a source of vectors. */
#ifndef BEST_EMKS_SERVE_H
#define BEST_EMKS_SERVE_H

#include <sys/queue.h>

#include "auc/s6a_message.h"

struct emks {
	struct auc *auc;
	struct store *store; /* Only if the vectors are made from it. */
	LIST_HEAD(, task) tasks;
};

/* The argument is a struct emks. */
diameter_serve_fn emks_serve;

/* For when the source and the server have been closed. */
void emks_drop_tasks(struct emks *emks);

#endif
