/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The command line "PROGRAM [-c FILE] COMMAND [OPERAND...] [OPTION...]". */
#ifndef BEST_BASE_SUBCOMMAND_H
#define BEST_BASE_SUBCOMMAND_H

#include <getopt.h>
#include <stddef.h>

/* The first member of each row in a program's own table of commands. */
struct subcommand {
	const char *name;
	unsigned int options; /* Bit n allows option n. */
	const char *usage;
	const char *summary;
};

/* Ends a table of options. Each earlier one has its index as its value. */
#define SUBCOMMAND_OPTIONS                             \
	{ "config", required_argument, NULL, 'c' },    \
		{ "help", no_argument, NULL, 'h' },    \
		{ "version", no_argument, NULL, 'V' }, \
	{                                              \
	}

struct subcommand_program {
	const char *name;
	const char *default_config;
	const char *help_before, *help_after; /* Around the list of commands. */
	const struct option *options;
	int option_count; /* Without SUBCOMMAND_OPTIONS. */
	const void *commands;
	size_t command_count, command_size;
};

struct subcommand_line {
	const void *command; /* A row of the table. */
	const char *config;
	const char *const *operands; /* Up to a NULL. */
	size_t count;
};

/*
 * Each of @values, which start as NULL, becomes the option's argument, or ""
 * for a flag. If this leaves no command, the help, the version or a mistake
 * has been printed, and the result is the exit status.
 */
int subcommand_parse(const struct subcommand_program *program, int argc,
		     char **argv, const char **values,
		     struct subcommand_line *line);

/* Returns the exit status. @cause and @command may be NULL. */
int subcommand_misused(const struct subcommand_program *program,
		       const struct subcommand *command, const char *cause);

#endif
