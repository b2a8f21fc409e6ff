/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the HSE and the EAS each configure for their end of Annex B. */
#ifndef BEST_ANNEXB_SETTINGS_H
#define BEST_ANNEXB_SETTINGS_H

#include <limits.h>

#include "base/address.h"
#include "base/config.h"

/* The default TCP ports have the numbers of each daemon's UDP port. */
#define ANNEXB_HSE_PORT 13163
#define ANNEXB_EAS_PORT 13164

#define ANNEXB_NAME_SIZE 256
#define ANNEXB_URL_SIZE 512

struct annexb_settings {
	struct address listen;
	char certificate[PATH_MAX], key[PATH_MAX], ca[PATH_MAX];
	uint32_t timeout;
	uint32_t connections, source_connections;
};

/* clang-format off */

/* For the table of a @type that has a struct annexb_settings called https. */
#define ANNEXB_SETTINGS(type) \
	{ "certificate", CONFIG_PATH(type, https.certificate), \
	  .required = true }, \
	{ "key", CONFIG_PATH(type, https.key), .required = true }, \
	{ "ca", CONFIG_PATH(type, https.ca), .required = true }, \
	{ "timeout", CONFIG_DURATION(type, https.timeout, 100, 300000) }, \
	{ "max-connections", \
	  CONFIG_UINT(type, https.connections, 16, 10000) }, \
	{ "source-connections", \
	  CONFIG_UINT(type, https.source_connections, 16, 10000) }

/* clang-format on */

#endif
