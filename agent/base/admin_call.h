/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Asking a daemon over its local socket, and waiting for the answer. */
#ifndef BEST_BASE_ADMIN_CALL_H
#define BEST_BASE_ADMIN_CALL_H

#include <stdint.h>

#include "base/admin_wire.h"

#define ADMIN_ABSENT (-2)

/* Gets each line but the last. The words are wiped afterwards. */
typedef int admin_line_fn(void *arg, int count, char **words,
			  struct error *err);

/*
 * @words are the command and its arguments, and end with NULL. Returns -1 with
 * the cause, which is the daemon's own if it refused, or ADMIN_ABSENT with
 * the cause if nothing listens.
 */
int admin_call(const char *path, const char *const *words, uint64_t timeout_ms,
	       admin_line_fn *fn, void *arg, struct error *err);

#endif
