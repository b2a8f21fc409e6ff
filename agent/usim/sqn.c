// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/sqn.h"

#include "keys/aka.h"

void sqn_array_init(struct sqn_array *array, unsigned int ind_bits,
		    uint64_t highest)
{
	array->ind_bits = ind_bits;
	for (unsigned int i = 0; i < 1U << ind_bits; i++)
		array->slots[i] = highest;
}

bool sqn_array_accept(struct sqn_array *array, uint64_t sqn)
{
	unsigned int bits = array->ind_bits;
	uint64_t *slot = &array->slots[sqn & ((1U << bits) - 1)];

	if (sqn > AKA_SQN_MAX || sqn >> bits <= *slot >> bits)
		return false;
	*slot = sqn;
	return true;
}

uint64_t sqn_array_highest(const struct sqn_array *array)
{
	uint64_t highest = 0;

	for (unsigned int i = 0; i < 1U << array->ind_bits; i++) {
		if (array->slots[i] > highest)
			highest = array->slots[i];
	}
	return highest;
}
