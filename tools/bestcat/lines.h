/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Splits standard input into lines of any octets, without ever waiting twice. */
#ifndef BESTCAT_LINES_H
#define BESTCAT_LINES_H

#include <linux/best_netlink.h>
#include <stdbool.h>
#include <stddef.h>

struct lines {
	char buffer[BEST_FRAME_MAX + 1];
	size_t start, end;
	unsigned long number; /* Of the line that was last taken. */
	bool too_long; /* The start of the next line has been thrown away. */
	bool ended;
};

/* Reads once. Call it only while no line is ready. Returns -1 on error. */
int lines_fill(struct lines *lines);
bool lines_ready(const struct lines *lines);

/* Returns the ready line without its newline, or NULL if it was too long. */
const char *lines_take(struct lines *lines, size_t *len);

#endif
