/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The one way to read untrusted octets, and to write octets with a bound. An
 * overrun sets @failed and yields zeros, so one check at the end is enough.
 * Numbers are big-endian.
 */
#ifndef BEST_BASE_OCTETS_H
#define BEST_BASE_OCTETS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct reader {
	const uint8_t *at;
	size_t left;
	bool failed;
};

#define READER(octets, len) ((struct reader){ .at = (octets), .left = (len) })

/* Returns NULL if there are not so many. */
const uint8_t *read_span(struct reader *reader, size_t len);
void read_octets(struct reader *reader, void *to, size_t len);
uint64_t read_number(struct reader *reader, size_t len);

/* A length octet and that many more, at most @size. Returns the length. */
uint8_t read_counted(struct reader *reader, void *to, size_t size);

/* The same, terminated. */
void read_text(struct reader *reader, char *to, size_t size);

struct writer {
	uint8_t *octets;
	size_t size;
	size_t len;
	bool failed;
};

#define WRITER(array) \
	((struct writer){ .octets = (array), .size = sizeof(array) })

void write_octets(struct writer *writer, const void *from, size_t len);
void write_number(struct writer *writer, uint64_t value, size_t len);
void write_counted(struct writer *writer, const void *from, size_t len);
void write_text(struct writer *writer, const char *text);

#endif
