/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The file of a service's Enterprise Keys, which the UE and the EAS have and
 * the HSE does not. Each is a section "[key NUMBER]" with "key = HEX".
 */
#ifndef BEST_KERNEL_ENTERPRISE_KEYS_H
#define BEST_KERNEL_ENTERPRISE_KEYS_H

#include "base/config.h"
#include "keys/hierarchy.h"

#define ENTERPRISE_KEYS_MAX 16
#define ENTERPRISE_KEY_MIN 16

struct enterprise_key {
	uint32_t id;
	uint8_t len;
	uint8_t octets[HIERARCHY_ENTERPRISE_KEY_MAX];
};

struct enterprise_keys {
	size_t count;
	struct enterprise_key keys[ENTERPRISE_KEYS_MAX];
};

/* The value is the file's name, and the field a struct enterprise_keys pointer. */
config_parse_fn enterprise_keys_parse;

/* Both take NULL for no keys. */
const struct enterprise_key *
enterprise_keys_find(const struct enterprise_keys *keys, uint32_t id);
void enterprise_keys_free(struct enterprise_keys *keys);

#endif
