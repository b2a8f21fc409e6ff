// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The timers form a pairing heap. */
#include <stddef.h>

#include "base/timer.h"

#define TIMERS_BATCH 256

static void attach(struct timer **link, struct timer *timer)
{
	*link = timer;
	if (timer)
		timer->link = link;
}

/* Either may be NULL, and neither has siblings. */
static struct timer *meld(struct timer *a, struct timer *b)
{
	struct timer *root, *below;

	if (!a || !b)
		return a ? a : b;
	root = b->when < a->when ? b : a;
	below = root == a ? b : a;
	attach(&below->next, root->child);
	attach(&root->child, below);
	return root;
}

static struct timer *take(struct timer **list)
{
	struct timer *timer = *list;

	if (timer) {
		*list = timer->next;
		timer->next = NULL;
	}
	return timer;
}

static struct timer *meld_siblings(struct timer *list)
{
	struct timer *pairs = NULL, *root = NULL, *timer;

	while ((timer = take(&list))) {
		timer = meld(timer, take(&list));
		timer->next = pairs;
		pairs = timer;
	}
	while ((timer = take(&pairs)))
		root = meld(root, timer);
	return root;
}

static void unlink_timer(struct timers *timers, struct timer *timer)
{
	attach(timer->link, timer->next);
	attach(&timers->first,
	       meld(timers->first, meld_siblings(timer->child)));
	timer->link = NULL;
	timer->child = NULL;
	timer->next = NULL;
}

static void notify(struct timers *timers)
{
	if (timers->changed)
		timers->changed(timers);
}

void timer_start(struct timers *timers, struct timer *timer, uint64_t delay,
		 void (*fire)(struct timer *timer))
{
	if (timer->link)
		unlink_timer(timers, timer);
	timer->when = timers->now() + delay;
	timer->fire = fire;
	attach(&timers->first, meld(timers->first, timer));
	notify(timers);
}

void timer_stop(struct timers *timers, struct timer *timer)
{
	if (!timer->link)
		return;
	unlink_timer(timers, timer);
	notify(timers);
}

void timers_run(struct timers *timers)
{
	uint64_t now = timers->now();
	struct timer *timer;
	unsigned int i;

	for (i = 0; i < TIMERS_BATCH && timers_next(timers) <= now; i++) {
		timer = timers->first;
		unlink_timer(timers, timer);
		timer->fire(timer);
	}
	notify(timers);
}
