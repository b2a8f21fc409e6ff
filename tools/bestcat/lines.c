// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "lines.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

int lines_fill(struct lines *lines)
{
	ssize_t len;

	lines->end -= lines->start;
	memmove(lines->buffer, lines->buffer + lines->start, lines->end);
	lines->start = 0;
	if (lines->end == sizeof(lines->buffer)) {
		lines->too_long = true;
		lines->end = 0;
	}
	len = read(STDIN_FILENO, lines->buffer + lines->end,
		   sizeof(lines->buffer) - lines->end);
	if (len < 0)
		return errno == EINTR || errno == EAGAIN ? 0 : -1;
	lines->end += len;
	lines->ended = !len;
	return 0;
}

static const char *next_newline(const struct lines *lines)
{
	return memchr(lines->buffer + lines->start, '\n',
		      lines->end - lines->start);
}

bool lines_ready(const struct lines *lines)
{
	if (lines->ended)
		return lines->start < lines->end || lines->too_long;
	return next_newline(lines);
}

const char *lines_take(struct lines *lines, size_t *len)
{
	const char *line = lines->buffer + lines->start;
	const char *newline = next_newline(lines);

	*len = newline ? (size_t)(newline - line) : lines->end - lines->start;
	lines->start += *len + !!newline;
	lines->number++;
	if (lines->too_long)
		line = NULL;
	lines->too_long = false;
	return line;
}
