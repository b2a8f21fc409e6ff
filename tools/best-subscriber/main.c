// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* best-subscriber: manages the HSE's subscribers, whether or not it runs. */
#include <getopt.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/config.h"
#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"
#include "command.h"

#define DEFAULT_CONFIG "/etc/best/hse.conf"
#define OPT(id) (1U << OPT_##id)
#define MANY SIZE_MAX

static const struct command {
	const char *name;
	command_fn *run;
	size_t min, max;
	unsigned int options;
	bool needs_no_store;
	const char *usage;
	const char *summary;
} commands[] = {
	{ "add", command_add, 0, 1,
	  OPT(KEYS) | OPT(NO_AKA) | OPT(NAME) | OPT(SERVICES) | OPT(AMF) |
		  OPT(SQN) | OPT(DISABLED) | OPT(REPLACE),
	  .usage =
		  "[IMSI] [--keys FILE | --no-aka] [--name NAME] [--services LIST]\n"
		  "      [--amf HEX] [--sqn HEX] [--disabled] [--replace]",
	  .summary =
		  "Add a subscriber. The keys, by default on standard input, are the\n"
		  "\tlines \"k = HEX\" and \"opc = HEX\", or a software USIM's file." },
	{ "import", command_import, 1, 1,
	  OPT(DRY_RUN) | OPT(REPLACE) | OPT(NAMES) | OPT(COLUMNS) |
		  OPT(OP_FILE) | OPT(SQN_FORMAT),
	  .usage = "CSV [--dry-run] [--replace] [--names] [--columns LIST]\n"
		   "      [--op-file FILE] [--sqn-format hex|decimal]",
	  .summary = "Add every subscriber in a file, or else none." },
	{ "list", command_list, 0, MANY, OPT(JSON),
	  .usage = "[IMSI...] [--json]",
	  .summary = "Show subscribers, without their keys." },
	{ "remove", command_remove, 1, MANY, .usage = "IMSI...",
	  .summary = "Wipe subscribers' keys and end their sessions." },
	{ "enable", command_enable, 1, MANY, .usage = "IMSI...",
	  .summary = "Serve subscribers again." },
	{ "disable", command_disable, 1, MANY, .usage = "IMSI...",
	  .summary = "Refuse subscribers and end their sessions." },
	{ "set-name", command_set_name, 1, 2, .usage = "IMSI [NAME]",
	  .summary =
		  "Set or clear the name that servers see in place of the IMSI." },
	{ "set-services", command_set_services, 1, MANY,
	  .usage = "IMSI [SERVICE...]",
	  .summary = "Allow only these services; with none, allow all." },
	{ "set-uicc", command_set_uicc, 1, 2,
	  .usage = "IMSI [gba|gba-u|gba-u-sha1]",
	  .summary = "Say which GBA the card does; with none, the GUSS says." },
	{ "set-guss", command_set_guss, 1, 2, .usage = "IMSI [XML-FILE]",
	  .summary = "Set or clear the GBA User Security Settings." },
	{ "show-guss", command_show_guss, 1, 1, .usage = "IMSI",
	  .summary = "Print them." },
	{ "set-public-ids", command_set_public_ids, 1, MANY,
	  .usage = "IMSI [IDENTITY...]",
	  .summary = "Set or clear the identities by which a NAF may push." },
	{ "psk-add", command_psk_add, 2, 2, OPT(KEYS) | OPT(REPLACE),
	  .usage = "IMSI ID [--keys FILE] [--replace]",
	  .summary =
		  "Add a pre-agreed key: 32 to 64 hex digits, by default on standard input." },
	{ "psk-remove", command_psk_remove, 2, 2, .usage = "IMSI ID",
	  .summary = "Wipe a pre-agreed key." },
	{ "check-card", command_check_card, 1, 1, OPT(PIN_FILE) | OPT(ACCESS),
	  .usage = "USIM [--pin-file FILE] [--usim-access METHOD]",
	  .summary =
		  "Test whether the card at:DEVICE, pcsc:READER or file:PATH has the\n"
		  "\tstore's key. It spends no SQN." },
	{ "suci-keygen", command_suci_keygen, 1, 1, OPT(SCHEME) | OPT(ID), true,
	  .usage = "KEY-FILE [--scheme a|b] [--id NUMBER]",
	  .summary =
		  "Make a home network key, and print the settings that cards need." },
	{ "suci-show", command_suci_show, 1, 1, 0, true, .usage = "KEY-FILE",
	  .summary = "Print those settings again." },
};

static const struct option options[] = {
	[OPT_ACCESS] = { "usim-access", required_argument, NULL, OPT_ACCESS },
	{ "amf", required_argument, NULL, OPT_AMF },
	{ "columns", required_argument, NULL, OPT_COLUMNS },
	{ "disabled", no_argument, NULL, OPT_DISABLED },
	{ "dry-run", no_argument, NULL, OPT_DRY_RUN },
	{ "id", required_argument, NULL, OPT_ID },
	{ "json", no_argument, NULL, OPT_JSON },
	{ "keys", required_argument, NULL, OPT_KEYS },
	{ "name", required_argument, NULL, OPT_NAME },
	{ "names", no_argument, NULL, OPT_NAMES },
	{ "no-aka", no_argument, NULL, OPT_NO_AKA },
	{ "op-file", required_argument, NULL, OPT_OP_FILE },
	{ "pin-file", required_argument, NULL, OPT_PIN_FILE },
	{ "replace", no_argument, NULL, OPT_REPLACE },
	{ "scheme", required_argument, NULL, OPT_SCHEME },
	{ "services", required_argument, NULL, OPT_SERVICES },
	{ "sqn", required_argument, NULL, OPT_SQN },
	{ "sqn-format", required_argument, NULL, OPT_SQN_FORMAT },
	[OPT_COUNT] = { "config", required_argument, NULL, 'c' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{}
};

struct settings {
	char state_dir[PATH_MAX];
};

static int read_settings(const char *path, struct settings *settings,
			 struct error *err)
{
	static const struct config_setting hse[] = {
		{ "state", CONFIG_PATH(struct settings, state_dir),
		  .required = true },
		{}
	};
	static const struct config_section sections[] = {
		{ "hse", .settings = hse },
		{ "emks", .settings = hse },
		{ "bsf", .settings = hse },
		{},
	};

	if (config_read(path, sections, settings, CONFIG_IGNORE_UNKNOWN, err))
		return -1;
	if (!settings->state_dir[0])
		return error_set(
			err, "%s: there is no [hse], [emks] or [bsf] section",
			path);
	return 0;
}

static void print_help(void)
{
	printf("Usage: best-subscriber [-c FILE] COMMAND\n"
	       "Manage the subscribers of the daemon that FILE configures\n"
	       "(default: " DEFAULT_CONFIG
	       "), whether or not it is running.\n\n");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %s %s\n\t%s\n", commands[i].name, commands[i].usage,
		       commands[i].summary);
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

static int check_usage(const struct command *command,
		       const struct invocation *in, struct error *err)
{
	for (unsigned int id = 0; id < OPT_COUNT; id++) {
		if (in->options[id] && !(command->options & 1U << id))
			return error_set(err, "%s does not take --%s",
					 command->name, options[id].name);
	}
	if (in->count < command->min)
		return error_set(err, "%s lacks an argument", command->name);
	if (in->count > command->max)
		return error_set(err, "%s has too many arguments",
				 command->name);
	return 0;
}

static int usage_error(const char *cause, const struct command *command)
{
	if (cause)
		log_error("%s", cause);
	if (command)
		fprintf(stderr, "Usage: best-subscriber [-c FILE] %s %s\n",
			command->name, command->usage);
	else
		fprintf(stderr, "Try 'best-subscriber --help'.\n");
	return EXIT_USAGE;
}

static int run(const struct command *command, const char *config,
	       struct invocation *in, struct error *err)
{
	static struct settings settings;

	if (!command->needs_no_store && read_settings(config, &settings, err))
		return -1;
	in->state_dir = settings.state_dir;
	if (command->run(in, err))
		return -1;
	if (fflush(stdout) || ferror(stdout))
		return error_errno(err, "cannot write to standard output");
	return 0;
}

int main(int argc, char **argv)
{
	const char *config = DEFAULT_CONFIG;
	const struct command *command;
	struct invocation in = {};
	struct error err;
	int id;

	process_protect();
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
	in.operands = (const char *const *)argv + optind + 1;
	in.count = argc - optind - 1;
	command = find_command(argv[optind], &err);
	if (!command || check_usage(command, &in, &err))
		return usage_error(err.text, command);
	if (!run(command, config, &in, &err))
		return EXIT_SUCCESS;
	log_error("%s", err.text);
	return EXIT_FAILURE;
}
