/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The arithmetic of an authentication centre, with no storage. */
#ifndef BEST_AUC_VECTOR_H
#define BEST_AUC_VECTOR_H

#include "auc/local.h"
#include "keys/secret.h"

/*
 * Answers @query with a vector for @rand. @sqn is the highest SQN so far; with
 * AUC_OK it becomes the vector's, and must be stored before that is used.
 */
void auc_make_vector(const struct aka_secret *secret, uint16_t amf,
		     uint64_t *sqn, const struct auc_local_options *options,
		     const struct auc_query *query,
		     const uint8_t rand[AKA_RAND_LEN],
		     struct auc_vector *vector);

/* Wipes @vector and makes it a refusal. */
void auc_refuse(struct auc_vector *vector, enum auc_status status,
		const char *why);

#endif
