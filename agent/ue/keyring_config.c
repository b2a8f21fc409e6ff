// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/http_client.h"
#include "ue/config.h"

static int check_fqdn(const char *text, struct error *err)
{
	if (!gba_fqdn_valid(text))
		return error_set(err, "\"%s\" is not a domain name", text);
	return 0;
}

int keyring_parse_hse_name(void *field, const struct config_value *value,
			   struct error *err)
{
	if (check_fqdn(value->text, err))
		return -1;
	return gba_naf_id_make(field, value->text, gba_ua_best);
}

static int parse_fqdn(void *field, const struct config_value *value,
		      struct error *err)
{
	if (check_fqdn(value->text, err))
		return -1;
	return config_string(field, value, err);
}

static int parse_bsf(void *field, const struct config_value *value,
		     struct error *err)
{
	const char *text = value->text, *host = strstr(text, "://"), *path;

	if (!strcmp(text, KEYRING_HOME_BSF))
		return config_string(field, value, err);
	path = host ? strchrnul(host + 3, '/') : NULL;
	if (!path || (*path && path[1]))
		return error_set(
			err,
			"expected http://HOST[:PORT], the same with https, or \"" KEYRING_HOME_BSF
			"\"");
	if (http_client_check_url(text, err) < 0 ||
	    config_string(field, value, err))
		return -1;
	((char *)field)[path - text] = '\0';
	return 0;
}

#define UE struct ue_config

const struct config_setting keyring_gba_settings[] = {
	{ "bsf", CONFIG_CUSTOM(UE, keyring.bsf, parse_bsf) },
	{ "bsf-name", CONFIG_CUSTOM(UE, keyring.bsf_name, parse_fqdn) },
	{ "bsf-ca", CONFIG_PATH(UE, keyring.bsf_ca) },
	{ "bsf-timeout",
	  CONFIG_DURATION(UE, keyring.bsf_timeout, 100, SECONDS(600)) },
	{ "gba-u", CONFIG_BOOL(UE, keyring.gba_u) },
	{ "max-lifetime",
	  CONFIG_DURATION(UE, keyring.max_lifetime, SECONDS(1), DURATION_MAX) },
	{ "trust-clock", CONFIG_BOOL(UE, keyring.trust_clock) },
	{ "push-listen", CONFIG_ADDRESS(UE, keyring.push_listen, 0) },
	{ "push-interval",
	  CONFIG_DURATION(UE, keyring.push_interval, 1, DAYS(1)) },
	{}
};

const struct config_setting keyring_akma_settings[] = {
	{ "kausf-file", CONFIG_PATH(UE, keyring.kausf), .required = true },
	{}
};

const struct config_setting keyring_naf_settings[] = {
	ACCESS_SETTINGS(struct keyring_naf, access),
	{ "push", CONFIG_BOOL(struct keyring_naf, push) },
	{}
};

static int check_new_naf(const struct ue_config *config, const char *name,
			 struct error *err)
{
	if (keyring_config_naf(config, name))
		return error_set(err, "there is already a [naf %s]", name);
	if (config->keyring.naf_count == KEYRING_NAFS_MAX)
		return error_set(err, "too many NAFs (at most %d)",
				 KEYRING_NAFS_MAX);
	return check_fqdn(name, err);
}

void *keyring_begin_naf(void *ctx, const char *name, struct error *err)
{
	struct keyring_config *config = &((struct ue_config *)ctx)->keyring;
	struct keyring_naf *naf;

	if (check_new_naf(ctx, name, err))
		return NULL;
	naf = realloc(config->nafs, (config->naf_count + 1) * sizeof(*naf));
	if (!naf) {
		error_set(err, "out of memory");
		return NULL;
	}
	config->nafs = naf;
	naf += config->naf_count++;
	*naf = (struct keyring_naf){};
	snprintf(naf->fqdn, sizeof(naf->fqdn), "%s", name);
	return naf;
}

int keyring_config_check(const struct ue_config *config, struct error *err)
{
	const struct keyring_config *keyring = &config->keyring;
	uint32_t methods = ue_config_methods(config) & KEYRING_METHODS;

	if (methods && !config->usim[0])
		return error_set(
			err, "gba, gba-push and akma need \"usim\" in [ue]");
	if (methods && !keyring->hse.len)
		return error_set(
			err,
			"gba, gba-push and akma need \"hse-name\" in [ue]");
	if (methods & 1U << METHOD_GBA && !keyring->bsf[0])
		return error_set(err, "gba needs \"bsf\" in [gba]");
	if (methods & 1U << METHOD_AKMA && !keyring->kausf[0])
		return error_set(err, "akma needs \"kausf-file\" in [akma]");
	if (keyring->bsf_ca[0] && strncasecmp(keyring->bsf, "https:", 6) != 0)
		return error_set(err, "\"bsf-ca\" needs a \"bsf\" with https");
	return 0;
}

const struct keyring_naf *keyring_config_naf(const struct ue_config *config,
					     const char *fqdn)
{
	for (size_t i = 0; i < config->keyring.naf_count; i++) {
		if (!strcasecmp(config->keyring.nafs[i].fqdn, fqdn))
			return &config->keyring.nafs[i];
	}
	return NULL;
}

bool keyring_config_takes_push(const struct ue_config *config,
			       const struct gba_naf_id *id)
{
	const struct keyring_config *keyring = &config->keyring;
	char fqdn[GBA_FQDN_SIZE];

	if (ue_config_methods(config) & 1U << METHOD_GBA_PUSH &&
	    (!id || gba_naf_id_equal(id, &keyring->hse)))
		return true;
	for (size_t i = 0; i < keyring->naf_count; i++) {
		if (keyring->nafs[i].push &&
		    (!id || !strcasecmp(keyring->nafs[i].fqdn,
					gba_naf_id_fqdn(id, fqdn))))
			return true;
	}
	return false;
}
