// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/sbi_json.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/hex.h"
#include "base/wipe.h"

json_t *json_read(const char *text, size_t len)
{
	json_t *root;

	/* The parser's messages quote the text, so they are not asked for. */
	json_set_alloc_funcs(malloc, wiping_free);
	root = json_loadb(text, len, JSON_REJECT_DUPLICATES, NULL);
	if (json_is_object(root))
		return root;
	json_decref(root);
	return NULL;
}

const char *text_in(const json_t *object, const char *name)
{
	return json_string_value(json_object_get(object, name)) ?: "";
}

int hex_in(const json_t *object, const char *name, uint8_t *out, size_t min,
	   size_t max, struct error *why)
{
	const char *text = text_in(object, name);
	int len = -1;

	if (!text[strspn(text, "0123456789abcdefABCDEF")])
		len = hex_decode(out, min, max, text, why);
	if (len < 0)
		return error_set(why, "%s is missing or malformed", name);
	return len;
}

int exact_hex_in(const json_t *object, const char *name, uint8_t *out,
		 size_t len, struct error *why)
{
	return hex_in(object, name, out, len, len, why) < 0 ? -1 : 0;
}
