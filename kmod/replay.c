// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "replay.h"

void best_replay_init(struct best_replay *replay, u32 top)
{
	replay->top = top;
	replay->low = ~0ULL;
	replay->high = ~0ULL;
}

static void best_replay_slide(struct best_replay *replay, u32 by)
{
	if (by < 64) {
		replay->high = replay->high << by | replay->low >> (64 - by);
		replay->low <<= by;
	} else {
		replay->high = by < 128 ? replay->low << (by - 64) : 0;
		replay->low = 0;
	}
	replay->top += by;
}

bool best_replay_accept(struct best_replay *replay, u32 counter, bool strict)
{
	u64 *word, bit;
	u32 behind;

	if (counter > replay->top)
		best_replay_slide(replay, counter - replay->top);
	else if (strict)
		return false;

	behind = replay->top - counter;
	if (behind >= BEST_REPLAY_WINDOW)
		return false;
	word = behind < 64 ? &replay->low : &replay->high;
	bit = 1ULL << behind % 64;
	if (*word & bit)
		return false;
	*word |= bit;
	return true;
}
