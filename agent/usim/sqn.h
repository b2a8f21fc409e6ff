/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A card's record of the sequence numbers it has accepted: TS 33.102 C.2.
 *
 * There is no limit on how far SQN may jump. Only the holder of the key can
 * make it jump, and our network side never lowers an SQN, so a card that
 * refused a jump would be locked out for good.
 */
#ifndef BEST_USIM_SQN_H
#define BEST_USIM_SQN_H

#include <stdbool.h>
#include <stdint.h>

#define SQN_IND_BITS_DEFAULT 5
#define SQN_IND_BITS_MAX 10

struct sqn_array {
	unsigned int ind_bits;
	/* For each IND, the highest SQN that was accepted. */
	uint64_t slots[1 << SQN_IND_BITS_MAX];
};

/* Every SEQ up to that of @highest counts as used. A new card has 0. */
void sqn_array_init(struct sqn_array *array, unsigned int ind_bits,
		    uint64_t highest);

/* Records @sqn if it is fresh, and says whether it was. */
bool sqn_array_accept(struct sqn_array *array, uint64_t sqn);

/* SQN_MS, which goes into AUTS. */
uint64_t sqn_array_highest(const struct sqn_array *array);

#endif
