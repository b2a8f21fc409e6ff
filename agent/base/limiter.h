/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Rate limits for any number of strangers, in fixed memory. Those whose hashes
 * collide share an allowance.
 */
#ifndef BEST_BASE_LIMITER_H
#define BEST_BASE_LIMITER_H

#include <stdbool.h>
#include <stdint.h>

#define LIMITER_SLOTS 65536

struct rate {
	uint64_t interval_us;
	uint32_t burst;
};

/* For each slot, the time at which its allowance is whole again. */
struct limiter {
	uint64_t groups[LIMITER_SLOTS];
	uint64_t members[LIMITER_SLOTS];
};

/*
 * Takes one from @group's allowance. Once half of that is gone each @member is
 * also held to a small share, so that one cannot starve the others.
 */
bool limiter_take(struct limiter *limiter, const struct rate *rate,
		  uint32_t group, uint32_t member, uint64_t now_ms);

/* Gives one back. */
void limiter_refund(struct limiter *limiter, const struct rate *rate,
		    uint32_t group);

#endif
