// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdlib.h>

#include "hse/ids.h"

#define QUARANTINE_SECONDS 3600

/* Beyond this the wait is cut short, or a flood would make IDs ever longer. */
#define QUARANTINE_COUNT 65536

uint32_t ids_take(struct ids *ids, uint64_t now_ms)
{
	const struct freed_id *oldest = ids->count ? &ids->ring[ids->first] :
						     NULL;

	if (oldest && (now_ms / 1000 - oldest->second >= QUARANTINE_SECONDS ||
		       ids->count > QUARANTINE_COUNT)) {
		ids->first = (ids->first + 1) % ids->size;
		ids->count--;
		return oldest->number;
	}
	return ids->highest < UINT32_MAX ? ++ids->highest : 0;
}

static int grow(struct ids *ids)
{
	size_t size = ids->size ? 2 * ids->size : 64, i;
	struct freed_id *ring = calloc(size, sizeof(*ring));

	if (!ring)
		return -1;
	for (i = 0; i < ids->size; i++)
		ring[i] = ids->ring[(ids->first + i) % ids->size];
	free(ids->ring);
	ids->ring = ring;
	ids->size = size;
	ids->first = 0;
	return 0;
}

void ids_give_back(struct ids *ids, uint32_t number, uint64_t now_ms)
{
	/* Without memory the number is only never used again. */
	if (ids->count == ids->size && grow(ids))
		return;
	ids->ring[(ids->first + ids->count++) % ids->size] =
		(struct freed_id){ number, now_ms / 1000 };
}

void ids_free(struct ids *ids)
{
	free(ids->ring);
}
