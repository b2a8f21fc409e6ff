// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* best-naf: gives a server the keys that it shares with devices. */
#include <event2/event.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/hex.h"
#include "base/log.h"
#include "base/loop.h"
#include "command.h"

#define DEFAULT_CONFIG "/etc/best/naf.conf"
#define OPT(id) (1U << OPT_##id)

static const struct command {
	const char *name;
	command_fn *run;
	unsigned int options;
	const char *usage;
	const char *summary;
} commands[] = {
	{ "key", command_key, OPT(UA) | OPT(FORMAT) | OPT(JSON),
	  "ID --ua UA [--format hex|base64] [--json]",
	  "Show the subscriber, expiry and key for a B-TID, P-TID or A-KID." },
	{ "push", command_push,
	  OPT(UA) | OPT(OUTPUT) | OPT(TO) | OPT(WAIT) | OPT(LIFETIME) |
		  OPT(GBA_U) | OPT(APP_LABEL) | OPT(PUBLIC) | OPT(RESYNC) |
		  OPT(JSON),
	  "SUBSCRIBER --ua UA (--output FILE | --to HOST:PORT [--wait TIME])\n"
	  "      [--lifetime TIME] [--gba-u] [--app-label LABEL] [--public]\n"
	  "      [--resync HEX] [--json]",
	  "Get a new key for an IMSI or IMPI, keep it, and deliver its GPI." },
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
	[OPT_COUNT] = { "config", required_argument, NULL, 'c' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{}
};

static void print_help(void)
{
	printf("Usage: best-naf [-c FILE] COMMAND\n"
	       "Get GBA, GBA Push and AKMA keys for the NAF or HSE that FILE configures\n"
	       "(default: " DEFAULT_CONFIG ").\n\n");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %s %s\n\t%s\n", commands[i].name, commands[i].usage,
		       commands[i].summary);
	printf("\nUA is the protocol that the key is for: digest, best, or 10 hex digits.\n");
}

static const struct command *find_command(const char *name, struct error *err)
{
	const char *names[ARRAY_SIZE(commands)];
	int found;

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		names[i] = commands[i].name;
	found = config_choice(name, "command", names, ARRAY_SIZE(names), err);
	return found < 0 ? NULL : &commands[found];
}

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

static int check_usage(const struct command *command,
		       const struct invocation *in, int operands,
		       struct error *err)
{
	for (unsigned int id = 0; id < OPT_COUNT; id++) {
		if (in->options[id] && !(command->options & 1U << id))
			return error_set(err, "%s does not take --%s",
					 command->name, options[id].name);
	}
	if (operands != 1)
		return error_set(err, "%s takes one argument", command->name);
	return 0;
}

static int usage_error(const char *cause, const struct command *command)
{
	if (cause)
		log_error("%s", cause);
	if (command)
		fprintf(stderr, "Usage: best-naf [-c FILE] %s %s\n",
			command->name, command->usage);
	else
		fprintf(stderr, "Try 'best-naf --help'.\n");
	return EXIT_USAGE;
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
	const char *config = DEFAULT_CONFIG;
	const struct command *command;
	uint8_t ua[GBA_UA_LEN];
	struct error err;
	int id;

	process_protect();
	signal(SIGPIPE, SIG_IGN);
	log_set_level(LOG_LEVEL_WARN);
	while ((id = getopt_long(argc, argv, "c:h", options, NULL)) != -1) {
		if (id < OPT_COUNT) {
			if (in.options[id] && optarg) {
				error_set(&err, "--%s is given twice",
					  options[id].name);
				return usage_error(err.text, NULL);
			}
			in.options[id] = optarg ? optarg : "";
		} else if (id == 'c') {
			config = optarg;
		} else if (id == 'h') {
			print_help();
			return EXIT_SUCCESS;
		} else if (id == 'V') {
			process_print_version();
			return EXIT_SUCCESS;
		} else {
			return usage_error(NULL, NULL);
		}
	}
	if (optind == argc)
		return usage_error("a command is missing", NULL);
	in.operand = argv[optind + 1];
	command = find_command(argv[optind], &err);
	if (!command || check_usage(command, &in, argc - optind - 1, &err) ||
	    read_ua(in.options[OPT_UA] ?: "", ua, &err))
		return usage_error(err.text, command);
	if (!run(command, config, ua, &in, &err))
		return EXIT_SUCCESS;
	log_error("%s", err.text);
	return in.failure;
}
