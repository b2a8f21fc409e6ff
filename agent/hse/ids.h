/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Hands out the numbers behind session IDs. Low ones make short IDs, so freed
 * ones are used again, but in the order in which they were freed and only after
 * their last frames and their UE's last retries have long died down.
 */
#ifndef BEST_HSE_IDS_H
#define BEST_HSE_IDS_H

#include <stddef.h>
#include <stdint.h>

struct freed_id {
	uint32_t number;
	uint32_t second;
};

/* All zeros is ready for use. */
struct ids {
	uint32_t highest;
	struct freed_id *ring;
	size_t size, first, count;
};

/* Returns 0 if there are none left. */
uint32_t ids_take(struct ids *ids, uint64_t now_ms);
void ids_give_back(struct ids *ids, uint32_t number, uint64_t now_ms);
void ids_free(struct ids *ids);

#endif
