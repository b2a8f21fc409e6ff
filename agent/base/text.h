/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Reads a text file a line at a time, however an editor saved it: UTF-8, UTF-16
 * or UTF-32, with or without a byte-order mark, and with LF, CRLF or CR. The
 * octets of a legacy code page pass unchanged. Buffers are wiped on closing.
 */
#ifndef BEST_BASE_TEXT_H
#define BEST_BASE_TEXT_H

#include <stddef.h>
#include <stdint.h>

struct error;
struct text;

/* The path "-" is standard input. On failure errno is set too. */
struct text *text_open(const char *path, size_t line_max, struct error *err);
void text_close(struct text *text);

/*
 * Returns 1 and the next line without its end, 0 at the end of the file, or -1
 * and a cause. The caller may change the line until the next call.
 */
int text_read(struct text *text, char **line, struct error *err);

/* The path, or "standard input". */
const char *text_name(const struct text *text);
/* The line that was last read or refused, counted from 1. */
unsigned long text_line(const struct text *text);
/* How many octets have been read. */
uint64_t text_offset(const struct text *text);

#endif
