/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* freeDiameter, which only the files of this folder see. */
#ifndef BEST_DIAMETER_LIBRARY_H
#define BEST_DIAMETER_LIBRARY_H

/* This one must come first. */
#include <freeDiameter/freeDiameter-host.h>

#include <freeDiameter/libfdcore.h>

static inline struct msg_hdr *header_of(struct msg *message)
{
	struct msg_hdr *header = NULL;

	if (fd_msg_hdr(message, &header))
		abort();
	return header;
}

#endif
