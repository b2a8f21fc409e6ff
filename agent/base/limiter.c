// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/limiter.h"

/* What a member gets of its group's burst, and of its rate. */
#define MEMBER_SHARE 16

static uint64_t debt(uint64_t whole_at, uint64_t now)
{
	return whole_at > now ? whole_at - now : 0;
}

bool limiter_take(struct limiter *limiter, const struct rate *rate,
		  uint32_t group, uint32_t member, uint64_t now_ms)
{
	uint64_t *of_member = &limiter->members[member % LIMITER_SLOTS];
	uint64_t *of_group = &limiter->groups[group % LIMITER_SLOTS];
	uint64_t limit = rate->interval_us * rate->burst, now = now_ms * 1000;
	uint64_t owed = debt(*of_group, now) + rate->interval_us;

	if (owed > limit)
		return false;
	if (owed > limit / 2) {
		if (debt(*of_member, now) >= limit)
			return false;
		*of_member = now + debt(*of_member, now) +
			     rate->interval_us * MEMBER_SHARE;
	}
	*of_group = now + owed;
	return true;
}

void limiter_refund(struct limiter *limiter, const struct rate *rate,
		    uint32_t group)
{
	uint64_t *whole_at = &limiter->groups[group % LIMITER_SLOTS];

	*whole_at = debt(*whole_at, rate->interval_us);
}
