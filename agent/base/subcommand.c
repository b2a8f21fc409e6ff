// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/subcommand.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/config.h"
#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"

static const struct subcommand *row(const struct subcommand_program *program,
				    size_t index)
{
	return (const void *)((const char *)program->commands +
			      index * program->command_size);
}

static void print_help(const struct subcommand_program *program)
{
	printf("Usage: %s [-c FILE] COMMAND\n%s\n", program->name,
	       program->help_before);
	for (size_t i = 0; i < program->command_count; i++) {
		const struct subcommand *command = row(program, i);

		printf("  %s %s\n\t%s\n", command->name, command->usage,
		       command->summary);
	}
	if (program->help_after)
		printf("\n%s", program->help_after);
}

static const struct subcommand *find(const struct subcommand_program *program,
				     const char *name, struct error *err)
{
	const char **names = calloc(program->command_count, sizeof(*names));
	int found;

	if (!names) {
		error_set(err, "out of memory");
		return NULL;
	}
	for (size_t i = 0; i < program->command_count; i++)
		names[i] = row(program, i)->name;
	found = config_choice(name, "command", names, program->command_count,
			      err);
	free(names);
	return found < 0 ? NULL : row(program, found);
}

static int check_options(const struct subcommand_program *program,
			 const struct subcommand *command, const char **values,
			 struct error *err)
{
	for (int id = 0; id < program->option_count; id++) {
		if (values[id] && !(command->options & 1U << id))
			return error_set(err, "%s does not take --%s",
					 command->name,
					 program->options[id].name);
	}
	return 0;
}

int subcommand_misused(const struct subcommand_program *program,
		       const struct subcommand *command, const char *cause)
{
	if (cause)
		log_error("%s", cause);
	if (command)
		fprintf(stderr, "Usage: %s [-c FILE] %s %s\n", program->name,
			command->name, command->usage);
	else
		fprintf(stderr, "Try '%s --help'.\n", program->name);
	return EXIT_USAGE;
}

int subcommand_parse(const struct subcommand_program *program, int argc,
		     char **argv, const char **values,
		     struct subcommand_line *line)
{
	const struct option *options = program->options;
	const struct subcommand *command;
	struct error err;
	int id;

	*line = (struct subcommand_line){ .config = program->default_config };
	while ((id = getopt_long(argc, argv, "c:h", options, NULL)) != -1) {
		if (id < program->option_count) {
			if (values[id] && optarg) {
				error_set(&err, "--%s is given twice",
					  options[id].name);
				return subcommand_misused(program, NULL,
							  err.text);
			}
			values[id] = optarg ? optarg : "";
		} else if (id == 'c') {
			line->config = optarg;
		} else if (id == 'h') {
			print_help(program);
			return EXIT_SUCCESS;
		} else if (id == 'V') {
			process_print_version();
			return EXIT_SUCCESS;
		} else {
			return subcommand_misused(program, NULL, NULL);
		}
	}
	if (optind == argc)
		return subcommand_misused(program, NULL,
					  "a command is missing");
	command = find(program, argv[optind], &err);
	if (!command || check_options(program, command, values, &err))
		return subcommand_misused(program, command, err.text);
	line->command = command;
	line->operands = (const char *const *)argv + optind + 1;
	line->count = argc - optind - 1;
	return EXIT_SUCCESS;
}
