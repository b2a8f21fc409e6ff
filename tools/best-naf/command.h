/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What best-naf's commands share. */
#ifndef BEST_NAF_COMMAND_H
#define BEST_NAF_COMMAND_H

#include "auc/naf_source.h"
#include "base/error.h"

/* The key or the subscriber is unknown, or the key has expired. */
#define EXIT_UNKNOWN 3

enum option_id {
	OPT_APP_LABEL,
	OPT_FORMAT,
	OPT_GBA_U,
	OPT_JSON,
	OPT_LIFETIME,
	OPT_OUTPUT,
	OPT_PUBLIC,
	OPT_RESYNC,
	OPT_TO,
	OPT_UA,
	OPT_WAIT,
	OPT_COUNT,
};

struct settings {
	struct naf_config naf;
	struct diameter_config diameter;
	/* From [hse], if the file is an HSE's. */
	char state[PATH_MAX];
	char plmn[sizeof("001-001")];
};

struct invocation {
	const char *options[OPT_COUNT]; /* NULL if absent, "" for a flag. */
	const char *operand;
	const struct settings *settings;
	struct gba_naf_id naf_id;
	struct event_base *base;
	struct naf *naf;
	int failure; /* The exit status if the command fails. */
};

typedef int command_fn(struct invocation *in, struct error *err);

command_fn command_key, command_push;

int settings_read(const char *path, struct settings *settings,
		  struct error *err);

/* Bit n of @operations is for naf_operation n. It is called once. */
int source_open(struct invocation *in, unsigned int operations,
		struct error *err);

/* These two wait for the result. */
int source_query(struct invocation *in, const struct naf_query *query,
		 struct naf_result *result, struct error *err);
int source_keep(struct invocation *in, const struct naf_sa *sa,
		struct error *err);

enum key_format {
	KEY_HIDDEN = -1,
	KEY_HEX,
	KEY_BASE64,
};

int print_sa(const struct invocation *in, const struct naf_sa *sa,
	     enum key_format format, struct error *err);

#endif
