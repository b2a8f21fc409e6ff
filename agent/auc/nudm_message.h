/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The text of generate-auth-data: TS 29.503 6.3.3.2. */
#ifndef BEST_AUC_NUDM_MESSAGE_H
#define BEST_AUC_NUDM_MESSAGE_H

#include "auc/auc.h"

struct error;

#define NUDM_PATH_SIZE 256
#define NUDM_BODY_SIZE 320

/* Returns 0 or a negative errno. */
int nudm_write_request(const struct auc_query *query, const char *instance_id,
		       char path[NUDM_PATH_SIZE], char body[NUDM_BODY_SIZE]);

/* Fills in @vector, whose cause of failure then points into @why. */
void nudm_read_response(const struct auc_query *query, int status,
			const char *body, size_t len, struct auc_vector *vector,
			struct error *why);

#endif
