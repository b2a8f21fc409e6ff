// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The commands for GBA, GBA Push and AKMA, which go to bestd's local socket. */
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/file.h"
#include "base/hex.h"
#include "base/loop.h"
#include "base/wipe.h"
#include "bestctl.h"
#include "keys/base64.h"
#include "keys/gpi.h"

#define UA_DIGEST "0100000002"

/* Room for the longest GPI in hex, with a separator after each octet. */
#define GPI_FILE_MAX (4 * (size_t)GPI_MAX)

struct answer {
	const struct invocation *in;
	bool seen;
	bool stale;
};

static int print_json(json_t *object, struct error *err)
{
	if (!object)
		return error_set(err, "the daemon's answer makes no sense");
	json_dumpf(object, stdout, JSON_ENSURE_ASCII);
	json_decref(object);
	putchar('\n');
	return 0;
}

static int print_key(void *arg, int count, char **words, struct error *err)
{
	char hex[HEX_SIZE(GBA_KEY_LEN)], base64[BASE64_SIZE(GBA_KEY_LEN)];
	struct answer *answer = arg;
	uint8_t key[GBA_KEY_LEN];
	int ret = 0;

	if (strcmp(words[0], "naf-key") != 0)
		return 0;
	if (count < 5 || !gba_name_valid(words[2]) ||
	    hex_decode(key, sizeof(key), sizeof(key), words[3], err) < 0)
		return error_set(err, "the daemon's key makes no sense");
	answer->seen = true;
	hex_encode(hex, key, sizeof(key));
	base64_encode(base64, key, sizeof(key));
	if (answer->in->json)
		ret = print_json(json_pack("{ss ss ss ss sI}", "method",
					   words[1], "identity", words[2],
					   "key", hex, "key_base64", base64,
					   "lifetime_s",
					   (json_int_t)strtoll(words[4], NULL,
							       10)),
				 err);
	else
		printf("%s %s\n", words[2], answer->in->base64 ? base64 : hex);
	explicit_bzero(key, sizeof(key));
	explicit_bzero(hex, sizeof(hex));
	explicit_bzero(base64, sizeof(base64));
	return ret;
}

static int ask(const char *const *words, admin_line_fn *fn,
	       struct answer *answer, struct error *err)
{
	if (daemon_call(answer->in, BEST_ROLE_UE, words, fn, answer, err))
		return -1;
	return answer->seen ? 0 : error_set(err, "the daemon gave no answer");
}

int command_naf_key(const struct invocation *in, struct error *err)
{
	const char *words[] = { "naf-key",
				in->args[0],
				in->args[1] ?: UA_DIGEST,
				in->method ?: "any",
				in->fresh ? "fresh" : NULL,
				NULL };

	process_protect();
	json_set_alloc_funcs(malloc, wiping_free);
	return ask(words, print_key, &(struct answer){ .in = in }, err);
}

static int print_outcome(void *arg, int count, char **words, struct error *err)
{
	const char *first = count > 2 ? words[2] : NULL;
	const char *second = count > 3 ? words[3] : NULL;
	struct answer *answer = arg;

	if (strcmp(words[0], "gpi") != 0 || count < 2)
		return 0;
	for (int i = 1; i < count; i++) {
		if (!gba_name_valid(words[i]))
			return error_set(err,
					 "the daemon's answer makes no sense");
	}
	answer->seen = true;
	answer->stale = !strcmp(words[1], "stale");
	if (answer->in->json)
		return print_json(json_pack("{ss ss* ss*}", "result", words[1],
					    answer->stale ? "rand_auts" : "naf",
					    first, "ua", second),
				  err);
	for (int i = 1; i < count; i++)
		printf("%s%c", words[i], i + 1 < count ? ' ' : '\n');
	return 0;
}

/* A GPI of version 1 starts with a control character, so it is never text. */
static int read_gpi(const char *path, uint8_t gpi[GPI_MAX], struct error *err)
{
	size_t len = 0, kept = 0;
	char *data = file_read(strcmp(path, "-") ? path : "/dev/stdin",
			       GPI_FILE_MAX, &len, err);
	int ret = (int)len;

	if (!data)
		return -1;
	if (len && (uint8_t)data[0] >> 4 != 1 && strlen(data) == len) {
		for (size_t i = 0; i <= len; i++) {
			if (data[i] != '\r' && data[i] != '\n')
				data[kept++] = data[i];
		}
		ret = hex_decode(gpi, 1, GPI_MAX, data, err);
	} else if (len && len <= GPI_MAX) {
		memcpy(gpi, data, len);
	} else {
		ret = error_set(err, "it is %s", len ? "too long" : "empty");
	}
	file_free(data, len);
	return ret < 0 ? error_prefix(err, "%s holds no GPI", path) : ret;
}

int command_gpi(const struct invocation *in, struct error *err)
{
	struct answer answer = { .in = in };
	char hex[HEX_SIZE(GPI_MAX)];
	const char *words[] = { "gpi", hex, NULL };
	uint8_t gpi[GPI_MAX];
	int len = read_gpi(in->args[0], gpi, err);

	if (len < 0)
		return -1;
	hex_encode(hex, gpi, len);
	if (ask(words, print_outcome, &answer, err))
		return -1;
	if (answer.stale)
		return error_set(
			err,
			"the GPI's SQN is stale; give the NAF this RAND and AUTS");
	return 0;
}
