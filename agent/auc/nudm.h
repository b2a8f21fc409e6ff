/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Vectors from a UDM: the Get operation of Nudm_UEAU, TS 29.503 5.4.2.2. */
#ifndef BEST_AUC_NUDM_H
#define BEST_AUC_NUDM_H

#include "auc/auc.h"
#include "auc/sbi.h"

#define NUDM_UUID_SIZE 37

struct nudm_config {
	struct sbi_config link; /* It comes first, for SBI_SETTINGS(). */
	char instance_id[NUDM_UUID_SIZE];
};

/* For [nudm], in a zeroed struct nudm_config. */
extern const struct config_setting nudm_settings[];

int nudm_check(const struct nudm_config *config, struct error *err);

struct auc *nudm_open(struct event_base *base, const struct nudm_config *config,
		      struct error *err);

#endif
