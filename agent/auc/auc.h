/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One interface to every source of authentication vectors.
 *
 * Many queries may be outstanding. Each one's callback comes exactly once,
 * from the event loop and never from inside the call, unless the source is
 * closed first.
 */
#ifndef BEST_AUC_AUC_H
#define BEST_AUC_AUC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"

struct auc;

struct auc_query {
	char imsi[IMSI_SIZE];
	/* With no IMSI, for a source that reveals SUCIs. */
	uint8_t suci[AKA_SUCI_MAX];
	size_t suci_len;
	/* A UDM answers either kind of 5G with the one it chooses. */
	enum aka_method method;
	uint8_t plmn[AKA_PLMN_LEN];
	/* The card refused @rand with @auts: TS 33.102 6.3.5. */
	bool resync;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t auts[AKA_AUTS_LEN];
};

enum auc_status {
	AUC_OK,
	AUC_UNKNOWN, /* No such subscriber, or none with an AKA key. */
	AUC_BAD_AUTS, /* MAC-S is wrong. No SQN was changed or spent. */
	AUC_UNAVAILABLE, /* It may work later. */
};

struct auc_vector {
	enum auc_status status;
	const char *why; /* Unless AUC_OK; valid during the callback. */
	char imsi[IMSI_SIZE]; /* If the query had a SUCI. */
	enum aka_method method;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN];
	uint8_t xres[AKA_RES_MAX]; /* XRES* for 5G AKA. */
	size_t xres_len;
	uint8_t root[AKA_ROOT_LEN]; /* CK and IK, K_ASME or K_HSE. */
};

typedef void auc_vector_fn(void *arg, const struct auc_vector *vector);

struct auc_ops {
	/*
	 * Returns 0, or a negative errno with no callback if too many queries
	 * wait. The SQN of a vector is on disk before the callback.
	 */
	int (*query)(struct auc *auc, const struct auc_query *query,
		     auc_vector_fn *done, void *arg);
	void (*close)(struct auc *auc);
};

struct auc {
	const struct auc_ops *ops;
	bool remote; /* It has subscribers that our store lacks. */
	bool reveals_suci;
	unsigned int lacks; /* Bit n is set if it cannot do aka_method n. */
};

#endif
