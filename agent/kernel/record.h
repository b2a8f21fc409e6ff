/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* One saved session as octets. Its keys are only in their notes. */
#ifndef BEST_KERNEL_RECORD_H
#define BEST_KERNEL_RECORD_H

#include "base/octets.h"
#include "kernel/kernel.h"

#define RECORD_MAX 4096

void record_write(struct writer *writer, const struct kernel_session *session);

/* Adds @elapsed to every age. The caller sets the role. */
void record_read(struct reader *reader, struct kernel_session *session,
		 uint64_t elapsed);

#endif
