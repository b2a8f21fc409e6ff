// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Lets a script query any source of vectors: "ask FILE" reads a [source]
 * section and those of the sources, and then one query a line:
 *
 *	TAG METHOD IMSI-OR-SUCI PLMN [RAND AUTS]
 *
 * It prints "TAG STATUS WHY" or "TAG 0 METHOD IMSI RAND AUTN XRES ROOT".
 */
#include <event2/buffer.h>
#include <event2/event.h>
#include <sanitizer/lsan_interface.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "auc/source.h"
#include "base/error.h"
#include "base/hex.h"
#include "keys/identity.h"

#define TAGS 100000

static struct program {
	struct auc_config config;
	struct event_base *base;
	struct evbuffer *input;
	struct auc *auc;
	char tags[TAGS];
} program;

/* freeDiameter loses an array, once, when it reads the CA file. */
const char *__lsan_default_suppressions(void)
{
	return "leak:gnutls_x509_crt_list_import2";
}

static void print_hex(const uint8_t *data, size_t len)
{
	char text[HEX_SIZE(AKA_ROOT_LEN)];

	printf(" %s", hex_encode(text, data, len));
}

static void got_vector(void *arg, const struct auc_vector *vector)
{
	printf("%td %d", (char *)arg - program.tags, vector->status);
	if (vector->status != AUC_OK) {
		printf(" %s\n", vector->why);
		return;
	}
	printf(" %d %s", vector->method, vector->imsi[0] ? vector->imsi : "-");
	print_hex(vector->rand, AKA_RAND_LEN);
	print_hex(vector->autn, AKA_AUTN_LEN);
	print_hex(vector->xres, vector->xres_len);
	print_hex(vector->root, AKA_ROOT_LEN);
	putchar('\n');
}

static size_t read_hex(uint8_t *out, size_t max, const char *text)
{
	struct error err;
	int len = hex_decode(out, 1, max, text, &err);

	if (len < 0)
		abort();
	return len;
}

static const char *word(char **line)
{
	return strsep(line, " ") ?: "";
}

static void ask(char *line)
{
	unsigned long tag = strtoul(word(&line), NULL, 10) % TAGS;
	struct auc_query query = { .method = strtoul(word(&line), NULL, 10) };
	const char *who = word(&line);

	if (strlen(who) < IMSI_SIZE)
		memcpy(query.imsi, who, strlen(who));
	else
		query.suci_len = read_hex(query.suci, AKA_SUCI_MAX, who);
	if (identity_plmn_encode(word(&line), query.plmn))
		abort();
	if (line) {
		query.resync = true;
		read_hex(query.rand, AKA_RAND_LEN, word(&line));
		read_hex(query.auts, AKA_AUTS_LEN, word(&line));
	}
	if (program.auc->ops->query(program.auc, &query, got_vector,
				    program.tags + tag))
		printf("%lu -1 not taken\n", tag);
}

static void on_input(evutil_socket_t fd, short what, void *arg)
{
	char *line;

	if (evbuffer_read(program.input, fd, -1) <= 0)
		event_base_loopbreak(program.base);
	while ((line = evbuffer_readln(program.input, NULL, EVBUFFER_EOL_LF))) {
		ask(line);
		free(line);
	}
}

int main(int argc, char **argv)
{
	static const struct config_setting settings[] = {
		AUC_SETTINGS(struct program, config),
		{},
	};
	static const struct config_section sections[] = {
		{ "source", settings, .required = true },
		AUC_SECTIONS(struct program, config),
		{},
	};
	struct event *event;
	struct error err;

	if (argc != 2)
		return 2;
	signal(SIGPIPE, SIG_IGN);
	setlinebuf(stdout);
	program.base = event_base_new();
	program.input = evbuffer_new();
	auc_config_init(&program.config);
	if (!config_read(argv[1], sections, &program, 0, &err) &&
	    !auc_config_check(&program.config, &err))
		program.auc = auc_open(program.base, "", &program.config, &err);
	if (!program.auc) {
		fprintf(stderr, "%s\n", err.text);
		return 1;
	}
	event = event_new(program.base, 0, EV_READ | EV_PERSIST, on_input,
			  NULL);
	event_add(event, NULL);
	event_base_dispatch(program.base);
	program.auc->ops->close(program.auc);
	event_free(event);
	return 0;
}
