// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The commands for the home network's SUCI keys. */
#include <stdio.h>

#include "auc/suci_key.h"
#include "base/config.h"
#include "base/error.h"
#include "base/hex.h"
#include "command.h"

static void print_public(const struct suci_key *key)
{
	size_t len = ecies_public_len(ecies_key_profile(key->key));
	char hex[HEX_SIZE(ECIES_PUBLIC_MAX)];

	printf("suci-scheme = %s\nsuci-key-id = %u\nsuci-public-key = %s\n",
	       suci_key_scheme(key), key->id,
	       hex_encode(hex, ecies_key_public(key->key), len));
}

int command_suci_keygen(const struct invocation *in, struct error *err)
{
	static const struct config_setting id = {
		"id", CONFIG_UINT(struct suci_key, id, 0, UINT8_MAX)
	};
	struct config_value value = { in->options[OPT_ID], .setting = &id };
	const char *scheme = in->options[OPT_SCHEME];
	int profile = suci_key_parse_scheme(scheme ? scheme : "a", err), ret;
	struct suci_key key = { .id = 1 };

	if (profile < 0)
		return -1;
	if (value.text && config_uint(&key.id, &value, err))
		return error_prefix(err, "--id");
	if (ecies_key_generate(profile, &key.key))
		return error_set(err, "cannot generate a key");
	ret = suci_key_save(in->operands[0], &key, err);
	if (!ret)
		print_public(&key);
	ecies_key_free(key.key);
	return ret;
}

int command_suci_show(const struct invocation *in, struct error *err)
{
	struct suci_key key;

	if (suci_key_load(in->operands[0], &key, err))
		return -1;
	print_public(&key);
	ecies_key_free(key.key);
	return 0;
}
