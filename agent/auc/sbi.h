/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The link to the server of a service-based interface that gives us keys. */
#ifndef BEST_AUC_SBI_H
#define BEST_AUC_SBI_H

#include <limits.h>

#include "base/config.h"
#include "base/http_client.h"

/* A reload compares it as octets, so it holds no pointers. */
struct sbi_config {
	char url[HTTP_CLIENT_URL_SIZE];
	char ca[PATH_MAX];
	char certificate[PATH_MAX];
	char key[PATH_MAX];
	unsigned int timeout;
	unsigned int max_pending;
};

/* For a section that is a zeroed struct sbi_config. */
extern const struct config_setting sbi_settings[];

/* clang-format off */

/* For the table of a larger section, which begins with a struct sbi_config. */
#define SBI_SETTINGS(parse_url) \
	{ "url", CONFIG_CUSTOM(struct sbi_config, url, parse_url), \
	  .required = true }, \
	{ "ca", CONFIG_PATH(struct sbi_config, ca) }, \
	{ "certificate", CONFIG_PATH(struct sbi_config, certificate) }, \
	{ "key", CONFIG_PATH(struct sbi_config, key) }, \
	{ "timeout", CONFIG_DURATION(struct sbi_config, timeout, 100, 120000) }, \
	{ "max-pending", CONFIG_UINT(struct sbi_config, max_pending, 1, 65536) }

/* clang-format on */

/* Takes only https. @server is what the error calls the other side. */
int sbi_parse_url(void *field, const struct config_value *value,
		  const char *server, struct error *err);

/* The strings are @config's own. A @default_timeout is in milliseconds. */
struct http_client_options sbi_options(const struct sbi_config *config,
				       unsigned int default_timeout);

#endif
