/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Time that keeps counting while the machine is suspended. */
#ifndef BEST_BASE_ALARM_H
#define BEST_BASE_ALARM_H

#include <stdint.h>

struct alarm;
struct error;
struct event_base;

#define ALARM_NEVER UINT64_MAX

/* CLOCK_BOOTTIME in milliseconds. */
uint64_t now_ms(void);

struct alarm *alarm_open(struct event_base *base, void (*ring)(void *arg),
			 void *arg, struct error *err);

/*
 * Rings once, from the event loop, when now_ms() reaches @when, which may be in
 * the past. It replaces the earlier setting; repeating that costs nothing.
 */
void alarm_set(struct alarm *alarm, uint64_t when);
void alarm_close(struct alarm *alarm);

#endif
