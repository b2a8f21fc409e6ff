/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the main() of every daemon does. */
#ifndef BEST_BASE_LOOP_H
#define BEST_BASE_LOOP_H

#include <stdbool.h>

struct error;
struct event;
struct event_base;

#define EXIT_USAGE 2

struct loop_options {
	const char *summary; /* In: one sentence for --help. */
	const char *config; /* In: the default. Out: what -c gave. */
	const char *probe_help; /* In: what --probe does, if it exists. */
	bool probe; /* Out. */
	bool check; /* Out: only check the configuration. */
};

/*
 * Handles -c FILE, --check, -v, --help and --version, and exits after the last
 * two or a mistake. Also calls process_protect() and ignores SIGPIPE.
 */
void loop_parse_args(struct loop_options *options, int argc, char **argv);

/* Keeps this process's keys out of core dumps and away from debuggers. */
void process_protect(void);
void process_print_version(void);

struct loop {
	/* Set these before loop_open(). Either callback may be NULL. */
	void (*stop)(
		void *arg); /* SIGTERM, SIGINT; must lead to loop_quit(). */
	void (*reload)(void *arg); /* SIGHUP. */
	void *arg;

	struct event_base *base;
	struct event *signals[3];
};

int loop_open(struct loop *loop, struct error *err);
/* Runs until loop_quit(), which is what a NULL @stop does. */
int loop_run(struct loop *loop, struct error *err);
void loop_quit(struct loop *loop);
void loop_close(struct loop *loop);

#endif
