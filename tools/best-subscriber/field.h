/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A subscriber's values, as files and arguments spell them. No error quotes the
 * text: in a row that is out of line, any cell may be a key or a PIN.
 */
#ifndef BEST_SUBSCRIBER_FIELD_H
#define BEST_SUBSCRIBER_FIELD_H

#include <stddef.h>
#include <stdint.h>

struct error;
struct subscriber;

int field_imsi(struct subscriber *sub, const char *text, struct error *err);
int field_name(struct subscriber *sub, const char *text, struct error *err);
int field_amf(struct subscriber *sub, const char *text, struct error *err);

/* @base is 10, 16, or 0 to accept only what shows its base. */
int field_sqn(struct subscriber *sub, const char *text, int base,
	      struct error *err);

/* Returns the key's length. */
int field_key(uint8_t *key, size_t min, size_t max, const char *text,
	      struct error *err);

#endif
