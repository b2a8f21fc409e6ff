/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Authentication-Information, for both sides: TS 29.272 7.2.5 and 7.2.6. */
#ifndef BEST_AUC_S6A_MESSAGE_H
#define BEST_AUC_S6A_MESSAGE_H

#include "auc/auc.h"
#include "diameter/diameter.h"

/* Of each type, in one answer. */
#define S6A_VECTORS_MAX 5
#define S6A_TYPES 2

enum {
	S6A_DATA_UNAVAILABLE = DIAMETER_3GPP | 4181,
	S6A_USER_UNKNOWN = DIAMETER_3GPP | 5001,
	S6A_NO_EPS = DIAMETER_3GPP | 5420,
};

extern const struct diameter_command s6a_command;

/* Some vectors of one type: E-UTRAN for AKA_EPS, or UTRAN for AKA_UMTS. */
struct s6a_order {
	struct auc_query query;
	unsigned int count;
};

void s6a_write_request(struct avp_writer to, const struct s6a_order *order);

/*
 * Gives an order for each type, with a count of 0 if it is not wanted. Any that
 * resynchronises comes first. Returns DIAMETER_OK, or an error and its @cause.
 */
uint32_t s6a_read_request(void *message, struct s6a_order orders[S6A_TYPES],
			  enum avp_id *cause);

void s6a_write_vectors(struct avp_writer to, const struct auc_vector *vectors,
		       unsigned int count);

/* Returns how many there are, in the order of their use, or -1. */
int s6a_read_vectors(void *message, const struct s6a_order *order,
		     struct auc_vector vectors[S6A_VECTORS_MAX],
		     struct error *why);

#endif
