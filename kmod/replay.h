/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_REPLAY_H
#define BEST_REPLAY_H

#include "compat/portable.h"

#define BEST_REPLAY_WINDOW 128

/* Bit n of the 128 is set if counter @top - n can no longer be accepted. */
struct best_replay {
	u64 low, high;
	u32 top;
};

/* Refuses every counter up to @top from now on. */
void best_replay_init(struct best_replay *replay, u32 top);

/* Records @counter if it is fresh. With @strict, only a new highest one is. */
bool best_replay_accept(struct best_replay *replay, u32 counter, bool strict);

#endif
