/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Runs one check on a test's built-in answers, and on a whole vector file. */
#ifndef BEST_SELFTESTS_VECTORS_H
#define BEST_SELFTESTS_VECTORS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/rsp.h"

struct vectors {
	const char *file;
	void (*check)(const struct rsp *rsp);
	const char *built_in;
};

#define assert_field(rsp, field, octets, len) \
	assert_true(rsp_matches(rsp, field, octets, len))

static inline void vectors_check(const struct vectors *vectors, struct rsp *rsp)
{
	while (rsp_next(rsp))
		vectors->check(rsp);
	assert_int_not_equal(rsp_count(rsp), 0);
	rsp_close(rsp);
}

static inline void vectors_built_in(void **state)
{
	const struct vectors *vectors = *state;

	vectors_check(vectors, rsp_from_text(vectors->file, vectors->built_in));
}

static inline void vectors_file(void **state)
{
	const struct vectors *vectors = *state;
	struct rsp *rsp = rsp_open(vectors->file);

	if (rsp)
		vectors_check(vectors, rsp);
	else
		skip();
}

#define VECTOR_TEST(vectors, claim, function)                    \
	{                                                        \
		.name = #vectors claim, .test_func = (function), \
		.initial_state = (void *)&(vectors)              \
	}

#define VECTOR_TESTS(vectors)                                              \
	VECTOR_TEST(vectors, "_gives_built_in_answers", vectors_built_in), \
		VECTOR_TEST(vectors, "_gives_all_answers_on_file",         \
			    vectors_file)

#endif
