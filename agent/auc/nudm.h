/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Vectors from a UDM: the Get operation of Nudm_UEAU, TS 29.503 5.4.2.2. */
#ifndef BEST_AUC_NUDM_H
#define BEST_AUC_NUDM_H

#include <limits.h>

#include "auc/auc.h"
#include "base/config.h"
#include "base/http_client.h"

#define NUDM_UUID_SIZE 37

struct nudm_config {
	char url[HTTP_CLIENT_URL_SIZE];
	char ca[PATH_MAX];
	char certificate[PATH_MAX];
	char key[PATH_MAX];
	char instance_id[NUDM_UUID_SIZE];
	unsigned int timeout;
	unsigned int max_pending;
};

/* For [nudm], in a zeroed struct nudm_config. */
extern const struct config_setting nudm_settings[];

int nudm_check(const struct nudm_config *config, struct error *err);

struct auc *nudm_open(struct event_base *base, const struct nudm_config *config,
		      struct error *err);

#endif
