/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Vectors from an HSS or an EMKS. */
#ifndef BEST_AUC_S6A_H
#define BEST_AUC_S6A_H

#include "auc/s6a_message.h"

int s6a_check(const struct diameter_config *node,
	      const struct diameter_link_config *link, struct error *err);

struct auc *s6a_open(struct event_base *base,
		     const struct diameter_config *node,
		     const struct diameter_link_config *link,
		     struct error *err);

/* There is at least one. On failure it is the only one, and says why. */
typedef void s6a_vectors_fn(void *arg, const struct auc_vector *vectors,
			    unsigned int count);

/* As a query of what s6a_open() returned, but for several vectors. */
int s6a_fetch(struct auc *auc, const struct s6a_order *order,
	      s6a_vectors_fn *done, void *arg);

#endif
