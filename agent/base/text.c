// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/utf8.h"

#define BYTE_ORDER_MARK "\ufeff"
#define DOS_END_OF_FILE 0x1a

enum { END = -1, FAILED = -2 };

struct text {
	const char *name;
	int fd;
	unsigned int unit; /* Octets in a code unit; 0 until it is known. */
	bool big_endian;
	bool after_cr;
	bool at_end;
	unsigned long number;
	uint64_t offset;
	size_t pos, len;
	uint8_t buffer[8192];
	size_t line_max;
	char line[];
};

static size_t text_size(size_t line_max)
{
	return sizeof(struct text) + line_max + UTF8_CHAR_MAX + 1;
}

struct text *text_open(const char *path, size_t line_max, struct error *err)
{
	struct text *text = calloc(1, text_size(line_max));
	bool is_stdin = !strcmp(path, "-");

	if (!text) {
		error_errno(err, "%s", path);
		return NULL;
	}
	text->name = is_stdin ? "standard input" : path;
	text->line_max = line_max;
	text->fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) :
			      open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	if (text->fd < 0) {
		error_errno(err, "%s", text->name);
		free(text);
		return NULL;
	}
	return text;
}

void text_close(struct text *text)
{
	if (!text)
		return;
	close(text->fd);
	explicit_bzero(text, text_size(text->line_max));
	free(text);
}

/* Buffers at least @want octets, unless the file ends first. */
static int fill(struct text *text, size_t want, struct error *err)
{
	text->len -= text->pos;
	memmove(text->buffer, text->buffer + text->pos, text->len);
	text->pos = 0;
	while (text->len < want && !text->at_end) {
		ssize_t got = read(text->fd, text->buffer + text->len,
				   sizeof(text->buffer) - text->len);

		if (got < 0 && errno == EINTR)
			continue;
		if (got < 0)
			return error_errno(err, "cannot read");
		text->at_end = !got;
		text->len += got;
		text->offset += got;
	}
	return 0;
}

/* Without a mark, the zeros around a first ASCII character tell the form. */
static int detect(struct text *text, struct error *err)
{
	const uint8_t *p = text->buffer;

	if (fill(text, 4, err))
		return -1;
	text->unit = 1;
	if (text->len < 2)
		return 0;
	if (!memcmp(p, "PK\3\4", 4) || !memcmp(p, "\xd0\xcf\x11\xe0", 4))
		return error_set(
			err,
			"this is an office document or an archive; save it as text or CSV");
	if (!memcmp(p, "\x1f\x8b", 2))
		return error_set(err, "this is compressed; unpack it first");
	text->big_endian = !p[0] || !memcmp(p, "\xfe\xff", 2);
	if (text->big_endian || !p[1] || !memcmp(p, "\xff\xfe", 2))
		text->unit = 2;
	if (text->unit == 2 && text->len >= 4 &&
	    !memcmp(text->big_endian ? p : p + 2, "\0\0", 2))
		text->unit = 4;
	return 0;
}

static int32_t malformed(const struct text *text, struct error *err)
{
	error_set(err, "not valid UTF-%u text", 8 * text->unit);
	return FAILED;
}

static int32_t next_unit(struct text *text, struct error *err)
{
	unsigned int unit = text->unit;
	uint32_t value = 0;

	if (text->len - text->pos < unit) {
		if (fill(text, unit, err))
			return FAILED;
		if (text->len < unit)
			return text->len ? malformed(text, err) : END;
	}
	for (unsigned int i = 0; i < unit; i++) {
		size_t at = text->big_endian ? i : unit - 1 - i;

		value = value << 8 | text->buffer[text->pos + at];
	}
	text->pos += unit;
	return value > 0x10ffff ? malformed(text, err) : (int32_t)value;
}

static int32_t next_char(struct text *text, struct error *err)
{
	int32_t high = next_unit(text, err), low;

	if (high < 0xd800 || high > 0xdfff)
		return high;
	low = next_unit(text, err);
	if (low == FAILED)
		return FAILED;
	if (high > 0xdbff || low < 0xdc00 || low > 0xdfff)
		return malformed(text, err);
	return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

int text_read(struct text *text, char **line, struct error *err)
{
	size_t len = 0;
	int32_t c;

	text->number++;
	if (!text->unit && detect(text, err))
		return -1;
	c = next_char(text, err);
	if (c == '\n' && text->after_cr)
		c = next_char(text, err);
	for (; c > 0 && c != '\n' && c != '\r'; c = next_char(text, err)) {
		if (text->unit == 1)
			text->line[len++] = (char)c;
		else
			len += utf8_encode(text->line + len, c);
		if (len > text->line_max)
			return error_set(err, "line is longer than %zu octets",
					 text->line_max);
	}
	if (c == FAILED)
		return -1;
	if (!c)
		return error_set(err, "not text: the line has a NUL character");
	if (c == END && len && text->line[len - 1] == DOS_END_OF_FILE)
		len--;
	if (c == END && !len) {
		text->number--;
		return 0;
	}
	text->after_cr = c == '\r';
	text->line[len] = '\0';

	/* Files that were joined have a mark on later lines too. */
	*line = text->line;
	while (!strncmp(*line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
		*line += strlen(BYTE_ORDER_MARK);
	return 1;
}

const char *text_name(const struct text *text)
{
	return text->name;
}

unsigned long text_line(const struct text *text)
{
	return text->number;
}

uint64_t text_offset(const struct text *text)
{
	return text->offset;
}
