/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Reads test vectors: records of "NAME = value" lines between blank lines.
 *
 * A damaged file, a missing field or a value that does not fit is a fault in
 * the test, so it is reported with file and line and the process aborts.
 */
#ifndef BEST_SELFTESTS_RSP_H
#define BEST_SELFTESTS_RSP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct rsp;

/*
 * Opens $BEST_SHARED/vectors/NAME.rsp, by default under ../shared. Returns NULL
 * if there is no such directory, and the caller then reports a skip.
 */
struct rsp *rsp_open(const char *name);
void rsp_close(struct rsp *rsp);

/* Moves to the next record. A file without any counts as damaged. */
bool rsp_next(struct rsp *rsp);

/* The number of records so far, and the line where the current one begins. */
unsigned int rsp_count(const struct rsp *rsp);
unsigned int rsp_line(const struct rsp *rsp);

bool rsp_has(const struct rsp *rsp, const char *field);

/* The text lasts until rsp_close(). */
const char *rsp_text(const struct rsp *rsp, const char *field);
uint64_t rsp_decimal(const struct rsp *rsp, const char *field);
uint64_t rsp_hex_number(const struct rsp *rsp, const char *field);

/* Decodes at most size octets and returns how many there were. */
size_t rsp_hex(const struct rsp *rsp, const char *field, uint8_t *out,
	       size_t size);

/* Decodes exactly len octets. */
void rsp_hex_exact(const struct rsp *rsp, const char *field, uint8_t *out,
		   size_t len);

/* Tells whether the field holds these octets, and prints both if not. */
bool rsp_matches(const struct rsp *rsp, const char *field, const void *octets,
		 size_t len);

/* Reads records from a string, for the answers that a test has built in. */
struct rsp *rsp_from_text(const char *name, const char *text);

/* Decodes a hex string of at most size octets and returns its length. */
size_t rsp_unhex(const char *hex, uint8_t *out, size_t size);

#endif
