/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* bestd's settings for GBA, GBA Push and AKMA. */
#ifndef BEST_UE_KEYRING_CONFIG_H
#define BEST_UE_KEYRING_CONFIG_H

#include "kernel/settings.h"
#include "keys/gba.h"

#define KEYRING_URL_SIZE 320
#define KEYRING_NAFS_MAX 64

/* In place of a URL: the BSF whose name follows from the IMSI. */
#define KEYRING_HOME_BSF "home"

#define KEYRING_METHODS (METHODS_WITH_NONCES & ~(1U << METHOD_PSK))
#define KEYRING_GBA_METHODS (1U << METHOD_GBA | 1U << METHOD_GBA_PUSH)

struct keyring_naf {
	char fqdn[CONFIG_NAME_MAX + 1];
	struct kernel_access access;
	bool push;
};

struct keyring_config {
	struct gba_naf_id hse; /* Its length is 0 if there is none. */
	char bsf[KEYRING_URL_SIZE]; /* Empty if there is none. */
	char bsf_name[GBA_FQDN_SIZE];
	char bsf_ca[PATH_MAX];
	uint64_t bsf_timeout;
	bool gba_u;
	uint64_t max_lifetime;
	bool trust_clock;
	struct address push_listen;
	uint64_t push_interval;
	char kausf[PATH_MAX];
	struct keyring_naf *nafs;
	size_t naf_count;
};

#define KEYRING_CONFIG_DEFAULT                                \
	((struct keyring_config){ .bsf_timeout = SECONDS(30), \
				  .gba_u = true,              \
				  .max_lifetime = DAYS(30),   \
				  .trust_clock = true,        \
				  .push_interval = SECONDS(10) })

/* These work on a struct ue_config, but for the settings of a NAF. */
extern const struct config_setting keyring_gba_settings[];
extern const struct config_setting keyring_akma_settings[];
extern const struct config_setting keyring_naf_settings[];
void *keyring_begin_naf(void *ctx, const char *name, struct error *err);
config_parse_fn keyring_parse_hse_name;

struct ue_config;

/* Whether the key agreements have the settings that they need. */
int keyring_config_check(const struct ue_config *config, struct error *err);

/* Returns NULL for a NAF without a section. */
const struct keyring_naf *keyring_config_naf(const struct ue_config *config,
					     const char *fqdn);

/* Whether this NAF may push keys, or with NULL whether any may. */
bool keyring_config_takes_push(const struct ue_config *config,
			       const struct gba_naf_id *id);

#endif
