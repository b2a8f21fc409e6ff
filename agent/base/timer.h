/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Any number of timers on one clock, which may be a simulation's. Setting one
 * allocates nothing and so cannot fail. Times are in milliseconds.
 */
#ifndef BEST_BASE_TIMER_H
#define BEST_BASE_TIMER_H

#include <stdbool.h>
#include <stdint.h>

#define TIMER_NEVER UINT64_MAX

/* All zeros is a timer that is not running. */
struct timer {
	struct timer *child, *next, **link;
	uint64_t when;
	void (*fire)(struct timer *timer);
};

struct timers {
	uint64_t (*now)(void);
	/* Optional: timers_next() may have changed. */
	void (*changed)(struct timers *timers);
	struct timer *first;
};

void timer_start(struct timers *timers, struct timer *timer, uint64_t delay,
		 void (*fire)(struct timer *timer));
void timer_stop(struct timers *timers, struct timer *timer);

static inline bool timer_running(const struct timer *timer)
{
	return timer->link;
}

static inline uint64_t timers_next(const struct timers *timers)
{
	return timers->first ? timers->first->when : TIMER_NEVER;
}

/* Fires what is due, but not so many that nothing else gets a turn. */
void timers_run(struct timers *timers);

#endif
