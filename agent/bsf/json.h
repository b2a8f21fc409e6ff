/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The JSON types that the service-based interfaces have in common. */
#ifndef BEST_BSF_JSON_H
#define BEST_BSF_JSON_H

#include <jansson.h>

#include "auc/guss.h"

/* Returns NULL unless it is an object. From now on jansson wipes its memory. */
json_t *json_read(const char *text, size_t len);

/* An @object may be NULL or of another type. This gives "" for no string. */
const char *text_in(const json_t *object, const char *name);

/* Returns the number of octets, or -1. */
int hex_in(const json_t *object, const char *name, uint8_t *out, size_t min,
	   size_t max, struct error *why);
int exact_hex_in(const json_t *object, const char *name, uint8_t *out,
		 size_t len, struct error *why);

bool u32_of(const json_t *value, uint32_t *number);

/* From GbaSubscriberData to XML, which is empty if there is no GUSS. */
int guss_from_json(const json_t *root, char text[GUSS_SIZE], struct error *why);

/* An array of UssListItem, or NULL if memory runs out. */
json_t *uss_list_to_json(const struct guss *guss);

#endif
