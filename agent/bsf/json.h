/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The JSON types that the service-based interfaces have in common. */
#ifndef BEST_BSF_JSON_H
#define BEST_BSF_JSON_H

#include "auc/guss.h"
#include "auc/sbi_json.h"

bool u32_of(const json_t *value, uint32_t *number);

/* From GbaSubscriberData to XML, which is empty if there is no GUSS. */
int guss_from_json(const json_t *root, char text[GUSS_SIZE], struct error *why);

/* An array of UssListItem, or NULL if memory runs out. */
json_t *uss_list_to_json(const struct guss *guss);

#endif
