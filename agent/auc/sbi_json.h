/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Reading the JSON bodies of service-based interfaces. */
#ifndef BEST_AUC_SBI_JSON_H
#define BEST_AUC_SBI_JSON_H

#include <jansson.h>
#include <stdint.h>

struct error;

/* Returns NULL unless it is an object. From now on jansson wipes its memory. */
json_t *json_read(const char *text, size_t len);

/* An @object may be NULL or of another type. This gives "" for no string. */
const char *text_in(const json_t *object, const char *name);

/* Returns the number of octets, or -1. */
int hex_in(const json_t *object, const char *name, uint8_t *out, size_t min,
	   size_t max, struct error *why);
int exact_hex_in(const json_t *object, const char *name, uint8_t *out,
		 size_t len, struct error *why);

#endif
