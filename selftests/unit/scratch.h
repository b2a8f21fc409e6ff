/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Runs each test in an empty directory, with an event base and an error. */
#ifndef BEST_SELFTESTS_SCRATCH_H
#define BEST_SELFTESTS_SCRATCH_H

#include <event2/event.h>
#include <ftw.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "base/error.h"
#include "base/file.h"

static char scratch_dir[sizeof("/tmp/best-test-XXXXXX")];
static struct event_base *base;
static struct error err;

static inline int scratch_enter(void **state)
{
	strcpy(scratch_dir, "/tmp/best-test-XXXXXX");
	err.text[0] = '\0';
	base = event_base_new();
	return !base || !mkdtemp(scratch_dir) || chdir(scratch_dir);
}

static inline int scratch_remove(const char *path, const struct stat *st,
				 int type, struct FTW *ftw)
{
	return remove(path);
}

static inline int scratch_leave(void **state)
{
	event_base_free(base);
	return chdir("/") ||
	       nftw(scratch_dir, scratch_remove, 8, FTW_DEPTH | FTW_PHYS);
}

#define scratch_test(test) \
	cmocka_unit_test_setup_teardown(test, scratch_enter, scratch_leave)

#define assert_ok(call)                           \
	do {                                      \
		if ((call) < 0)                   \
			fail_msg("%s", err.text); \
	} while (0)

#define assert_contains(text, part)                                  \
	do {                                                         \
		if (!strstr(text, part))                             \
			fail_msg("\"%s\" lacks \"%s\"", text, part); \
	} while (0)

#define run_until(condition) \
	while (!(condition)) \
	assert_int_equal(event_base_loop(base, EVLOOP_ONCE), 0)

static inline void write_text(const char *path, const char *text)
{
	assert_ok(file_replace(path, text, strlen(text), &err));
}

#endif
