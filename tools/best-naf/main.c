// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* best-naf: gives a server the keys that it shares with devices. */
#include <event2/event.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/hex.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/subcommand.h"
#include "command.h"

#define DEFAULT_CONFIG "/etc/best/naf.conf"
#define OPT(id) (1U << OPT_##id)

static const struct command {
	struct subcommand sub;
	command_fn *run;
} commands[] = {
	{ { "key", OPT(UA) | OPT(FORMAT) | OPT(JSON),
	    "ID --ua UA [--format hex|base64] [--json]",
	    "Show the subscriber, expiry and key for a B-TID, P-TID or A-KID." },
	  command_key },
	{ { "push",
	    OPT(UA) | OPT(OUTPUT) | OPT(TO) | OPT(WAIT) | OPT(LIFETIME) |
		    OPT(GBA_U) | OPT(APP_LABEL) | OPT(PUBLIC) | OPT(RESYNC) |
		    OPT(JSON),
	    "SUBSCRIBER --ua UA (--output FILE | --to HOST:PORT [--wait TIME])\n"
	    "      [--lifetime TIME] [--gba-u] [--app-label LABEL] [--public]\n"
	    "      [--resync HEX] [--json]",
	    "Get a new key for an IMSI or IMPI, keep it, and deliver its GPI." },
	  command_push },
};

static const struct option options[] = {
	[OPT_APP_LABEL] = { "app-label", required_argument, NULL,
			    OPT_APP_LABEL },
	{ "format", required_argument, NULL, OPT_FORMAT },
	{ "gba-u", no_argument, NULL, OPT_GBA_U },
	{ "json", no_argument, NULL, OPT_JSON },
	{ "lifetime", required_argument, NULL, OPT_LIFETIME },
	{ "output", required_argument, NULL, OPT_OUTPUT },
	{ "public", no_argument, NULL, OPT_PUBLIC },
	{ "resync", required_argument, NULL, OPT_RESYNC },
	{ "to", required_argument, NULL, OPT_TO },
	{ "ua", required_argument, NULL, OPT_UA },
	{ "wait", required_argument, NULL, OPT_WAIT },
	[OPT_COUNT] = SUBCOMMAND_OPTIONS
};

static const struct subcommand_program program = {
	.name = "best-naf",
	.default_config = DEFAULT_CONFIG,
	.help_before =
		"Get GBA, GBA Push and AKMA keys for the NAF or HSE that FILE configures\n"
		"(default: " DEFAULT_CONFIG ").\n",
	.help_after =
		"UA is the protocol that the key is for: digest, best, or 10 hex digits.\n",
	.options = options,
	.option_count = OPT_COUNT,
	.commands = commands,
	.command_count = ARRAY_SIZE(commands),
	.command_size = sizeof(commands[0]),
};

static int read_ua(const char *text, uint8_t ua[GBA_UA_LEN], struct error *err)
{
	if (!strcmp(text, "best"))
		memcpy(ua, gba_ua_best, GBA_UA_LEN);
	else if (!strcmp(text, "digest"))
		memcpy(ua, gba_ua_digest, GBA_UA_LEN);
	else if (hex_decode(ua, GBA_UA_LEN, GBA_UA_LEN, text, err) < 0)
		return error_set(err,
				 "--ua must be digest, best or 10 hex digits");
	return 0;
}

static int check_count(const struct command *command, size_t count,
		       struct error *err)
{
	if (count != 1)
		return error_set(err, "%s takes one argument",
				 command->sub.name);
	return 0;
}

static int run(const struct command *command, const char *config,
	       const uint8_t *ua, struct invocation *in, struct error *err)
{
	static struct settings settings;
	int ret;

	if (settings_read(config, &settings, err))
		return -1;
	in->settings = &settings;
	if (gba_naf_id_make(&in->naf_id, settings.naf.name, ua))
		return error_set(err, "%s: the NAF's name is too long", config);
	in->base = event_base_new();
	if (!in->base)
		return error_set(err, "cannot make an event loop");
	ret = command->run(in, err);
	if (!ret && (fflush(stdout) || ferror(stdout)))
		ret = error_errno(err, "cannot write to standard output");
	if (in->naf)
		in->naf->ops->close(in->naf);
	event_base_free(in->base);
	return ret;
}

int main(int argc, char **argv)
{
	struct invocation in = { .failure = EXIT_FAILURE };
	struct subcommand_line line;
	const struct command *command;
	uint8_t ua[GBA_UA_LEN];
	struct error err;
	int status;

	process_protect();
	signal(SIGPIPE, SIG_IGN);
	log_set_level(LOG_LEVEL_WARN);
	status = subcommand_parse(&program, argc, argv, in.options, &line);
	command = line.command;
	if (!command)
		return status;
	in.operand = line.operands[0];
	if (check_count(command, line.count, &err) ||
	    read_ua(in.options[OPT_UA] ?: "", ua, &err))
		return subcommand_misused(&program, &command->sub, err.text);
	if (!run(command, line.config, ua, &in, &err))
		return EXIT_SUCCESS;
	log_error("%s", err.text);
	return in.failure;
}
