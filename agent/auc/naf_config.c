// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <string.h>

#include "auc/naf_source.h"
#include "base/error.h"

static int parse_name(void *field, const struct config_value *value,
		      struct error *err)
{
	if (!gba_fqdn_valid(value->text))
		return error_set(err, "\"%s\" is not a domain name",
				 value->text);
	return config_string(field, value, err);
}

#define NAF struct naf_config

const struct config_setting naf_settings[] = {
	{ "name", CONFIG_CUSTOM(NAF, name, parse_name), .required = true },
	{ "state", CONFIG_PATH(NAF, state) },
	{ "mnc-length", CONFIG_UINT(NAF, mnc_digits, 2, 3) },
	{ "push-lifetime",
	  CONFIG_DURATION(NAF, push_lifetime, 1000, NAF_LIFETIME_MAX) },
	{ "push-gba-u", CONFIG_BOOL(NAF, push_gba_u) },
	{ "max-pushed", CONFIG_UINT(NAF, max_pushed, 1, 1000000000) },
	{}
};

void naf_config_init(struct naf_config *config)
{
	memset(config, 0, sizeof(*config));
	config->push_lifetime = 12 * 3600000ULL;
	config->max_pushed = 10000000;
}

static int check_http(const struct sbi_config *config, const char *section,
		      struct error *err)
{
	if (config->key[0] && !config->certificate[0])
		return error_set(err, "[%s] has a key but no certificate",
				 section);
	return 0;
}

int naf_config_check(const struct naf_config *config,
		     const struct diameter_config *node, struct error *err)
{
	if (!config->name[0] && naf_config_can(config))
		return error_set(
			err, "[nbsp], [zn] and [naanf] need a [naf] section");
	if (config->nbsp.url[0] && config->zn.peer_count)
		return error_set(err, "use only one of [nbsp] and [zn]");
#ifndef BEST_WITHOUT_ZN
	if (config->zn.peer_count &&
	    diameter_config_check(node, &config->zn.transport, "zn", err))
		return -1;
#endif
	if (check_http(&config->nbsp, "nbsp", err))
		return -1;
	return check_http(&config->naanf, "naanf", err);
}

unsigned int naf_config_can(const struct naf_config *config)
{
	unsigned int can = config->name[0] ? 1U << NAF_BY_PTID : 0;

	if (config->nbsp.url[0] || config->zn.peer_count)
		can |= 1U << NAF_BY_BTID | 1U << NAF_PUSH;
	if (config->naanf.url[0])
		can |= 1U << NAF_BY_AKID;
	return can;
}
