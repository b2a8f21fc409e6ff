// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Looking a key up, and showing it. */
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/datetime.h"
#include "base/hex.h"
#include "base/wipe.h"
#include "command.h"
#include "keys/base64.h"

struct field {
	const char *name, *value;
};

static int print_json(const struct field *fields, size_t count,
		      struct error *err)
{
	json_t *root, *value;
	int ret = 0;

	json_set_alloc_funcs(malloc, wiping_free);
	root = json_object();
	for (size_t i = 0; i < count && !ret; i++) {
		value = fields[i].value[0] ? json_string(fields[i].value) :
					     json_null();
		ret = json_object_set_new(root, fields[i].name, value);
	}
	if (ret || json_dumpf(root, stdout, 0))
		ret = error_set(err, "cannot write the result as JSON");
	json_decref(root);
	putchar('\n');
	return ret;
}

int print_sa(const struct invocation *in, const struct naf_sa *sa,
	     enum key_format format, struct error *err)
{
	char imsi[IMSI_SIZE] = "", expiry[DATETIME_SIZE] = "";
	char key[HEX_SIZE(GBA_KEY_LEN)] = "";
	const struct field fields[] = {
		{ "id", sa->name },	     { "identity", sa->identity },
		{ "public", sa->public_id }, { "imsi", imsi },
		{ "expires", expiry },	     { "key", key },
	};
	size_t count = ARRAY_SIZE(fields) - (format == KEY_HIDDEN);
	int ret = 0;

	if (naf_sa_imsi(sa, imsi))
		imsi[0] = '\0';
	if (sa->expiry)
		datetime_format(expiry, sa->expiry);
	if (format == KEY_HEX)
		hex_encode(key, sa->key, GBA_KEY_LEN);
	else if (format == KEY_BASE64)
		base64_encode(key, sa->key, GBA_KEY_LEN);
	if (in->options[OPT_JSON]) {
		ret = print_json(fields, count, err);
	} else {
		for (size_t i = 0; i < count; i++) {
			if (fields[i].value[0])
				printf("%s: %s\n", fields[i].name,
				       fields[i].value);
		}
	}
	explicit_bzero(key, sizeof(key));
	return ret;
}

/* Our P-TIDs have no realm, and an A-KID does not start with a RAND. */
static enum naf_operation operation_for(const char *name)
{
	uint8_t rand[AKA_RAND_LEN];

	if (!strchr(name, '@'))
		return NAF_BY_PTID;
	return gba_btid_parse(name, rand) ? NAF_BY_BTID : NAF_BY_AKID;
}

int command_key(struct invocation *in, struct error *err)
{
	static const char *const
		formats[] = { [KEY_HEX] = "hex", [KEY_BASE64] = "base64" };
	struct naf_query query = { .operation = operation_for(in->operand),
				   .naf_id = in->naf_id };
	int format = config_choice(in->options[OPT_FORMAT] ?: "hex", "format",
				   formats, ARRAY_SIZE(formats), err);
	struct naf_result result;
	int ret;

	if (format < 0)
		return -1;

	/* The name is a peer's, so no form of it is the caller's mistake. */
	if (!gba_name_valid(in->operand) ||
	    !(naf_config_can(&in->settings->naf) & 1U << query.operation)) {
		in->failure = EXIT_UNKNOWN;
		return error_set(
			err,
			"no key for \"%.255s\": it is no P-TID, no B-TID with [nbsp] or [zn], and no A-KID with [naanf]",
			in->operand);
	}
	memcpy(query.name, in->operand, strlen(in->operand) + 1);
	if (source_open(in, 1U << query.operation, err) ||
	    source_query(in, &query, &result, err))
		return -1;
	ret = print_sa(in, &result.sa, format, err);
	explicit_bzero(&result, sizeof(result));
	return ret;
}
