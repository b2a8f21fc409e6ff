// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/sbi.h"

#include "base/error.h"

#define PENDING_DEFAULT 512

int sbi_parse_url(void *field, const struct config_value *value,
		  const char *server, struct error *err)
{
	int tls = http_client_check_url(value->text, err);

	if (!tls)
		return error_set(err, "%s sends keys, so use https://", server);
	return tls < 0 ? -1 : config_string(field, value, err);
}

static int parse_url(void *field, const struct config_value *value,
		     struct error *err)
{
	return sbi_parse_url(field, value, "the server", err);
}

const struct config_setting sbi_settings[] = { SBI_SETTINGS(parse_url), {} };

struct http_client_options sbi_options(const struct sbi_config *config,
				       unsigned int default_timeout)
{
	return (struct http_client_options){
		.url = config->url,
		.ca = config->ca,
		.certificate = config->certificate,
		.key = config->key,
		.http2 = true,
		.timeout_ms = config->timeout ?: default_timeout,
		.calls_max = config->max_pending ?: PENDING_DEFAULT,
	};
}
