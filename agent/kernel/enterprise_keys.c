// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/hex.h"
#include "kernel/enterprise_keys.h"

const struct enterprise_key *
enterprise_keys_find(const struct enterprise_keys *keys, uint32_t id)
{
	size_t i;

	for (i = 0; keys && i < keys->count; i++) {
		if (keys->keys[i].id == id)
			return &keys->keys[i];
	}
	return NULL;
}

static int parse_key(void *field, const struct config_value *value,
		     struct error *err)
{
	struct enterprise_key *key = value->object;
	int len = hex_decode(field, ENTERPRISE_KEY_MIN, sizeof(key->octets),
			     value->text, err);

	if (len < 0)
		return -1;
	key->len = len;
	return 0;
}

static void *begin_key(void *ctx, const char *name, struct error *err)
{
	unsigned long long id = strtoull(name, NULL, 10);
	struct enterprise_keys *keys = ctx;

	if (name[strspn(name, "0123456789")] || id > UINT32_MAX)
		error_set(err, "a key's number is from 0 to %u", UINT32_MAX);
	else if (enterprise_keys_find(keys, id))
		error_set(err, "key %llu is there twice", id);
	else if (keys->count == ENTERPRISE_KEYS_MAX)
		error_set(err, "more than %d keys", ENTERPRISE_KEYS_MAX);
	else {
		keys->keys[keys->count].id = id;
		return &keys->keys[keys->count++];
	}
	return NULL;
}

int enterprise_keys_parse(void *field, const struct config_value *value,
			  struct error *err)
{
	static const struct config_setting settings[] = {
		{ "key",
		  CONFIG_CUSTOM(struct enterprise_key, octets, parse_key),
		  .required = true },
		{}
	};
	static const struct config_section sections[] = {
		{ "key", settings, .required = true, .named = true,
		  .begin = begin_key },
		{}
	};
	struct enterprise_keys **keys = field;
	char path[PATH_MAX];

	if (config_resolve(path, sizeof(path), value->file, value->text, err))
		return -1;
	*keys = calloc(1, sizeof(**keys));
	if (!*keys)
		return error_set(err, "out of memory");
	return config_read(path, sections, *keys, CONFIG_SECRET, err);
}

void enterprise_keys_free(struct enterprise_keys *keys)
{
	if (keys)
		explicit_bzero(keys, sizeof(*keys));
	free(keys);
}
