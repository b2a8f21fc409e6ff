// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <string.h>

#include "base/octets.h"

const uint8_t *read_span(struct reader *reader, size_t len)
{
	const uint8_t *span = reader->at;

	if (reader->failed || len > reader->left) {
		reader->failed = true;
		return NULL;
	}
	if (len) {
		reader->at += len;
		reader->left -= len;
	}
	return span;
}

void read_octets(struct reader *reader, void *to, size_t len)
{
	const uint8_t *span = read_span(reader, len);

	if (span)
		memcpy(to, span, len);
	else
		memset(to, 0, len);
}

uint64_t read_number(struct reader *reader, size_t len)
{
	const uint8_t *span = read_span(reader, len);
	uint64_t value = 0;

	while (span && len--)
		value = value << 8 | *span++;
	return value;
}

uint8_t read_counted(struct reader *reader, void *to, size_t size)
{
	uint8_t len = read_number(reader, 1);

	if (len > size) {
		reader->failed = true;
		return 0;
	}
	read_octets(reader, to, len);
	return len;
}

void read_text(struct reader *reader, char *to, size_t size)
{
	to[read_counted(reader, to, size - 1)] = '\0';
}

void write_octets(struct writer *writer, const void *from, size_t len)
{
	if (writer->failed || len > writer->size - writer->len) {
		writer->failed = true;
	} else if (len) {
		memcpy(writer->octets + writer->len, from, len);
		writer->len += len;
	}
}

void write_number(struct writer *writer, uint64_t value, size_t len)
{
	uint8_t octet;

	while (len--) {
		octet = value >> 8 * len;
		write_octets(writer, &octet, 1);
	}
}

void write_counted(struct writer *writer, const void *from, size_t len)
{
	if (len > UINT8_MAX)
		writer->failed = true;
	write_number(writer, len, 1);
	write_octets(writer, from, len);
}

void write_text(struct writer *writer, const char *text)
{
	write_counted(writer, text, strlen(text));
}
