// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/alarm.h"

#include <event2/event.h>
#include <stdlib.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "base/error.h"

struct alarm {
	int fd;
	struct event *event;
	uint64_t when;
	void (*ring)(void *arg);
	void *arg;
};

uint64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return (uint64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void on_expiry(evutil_socket_t fd, short what, void *arg)
{
	struct alarm *alarm = arg;
	uint64_t count;

	/* Nothing is there if the alarm was set again since it expired. */
	if (read(fd, &count, sizeof(count)) < 0)
		return;
	alarm->when = ALARM_NEVER;
	alarm->ring(alarm->arg);
}

struct alarm *alarm_open(struct event_base *base, void (*ring)(void *arg),
			 void *arg, struct error *err)
{
	struct alarm *alarm = malloc(sizeof(*alarm));

	if (!alarm) {
		error_set(err, "out of memory");
		return NULL;
	}
	*alarm =
		(struct alarm){ .when = ALARM_NEVER, .ring = ring, .arg = arg };
	alarm->fd = timerfd_create(CLOCK_BOOTTIME, TFD_NONBLOCK | TFD_CLOEXEC);
	if (alarm->fd >= 0)
		alarm->event = event_new(base, alarm->fd, EV_READ | EV_PERSIST,
					 on_expiry, alarm);
	if (!alarm->event || event_add(alarm->event, NULL)) {
		error_errno(err, "cannot make a timer");
		alarm_close(alarm);
		return NULL;
	}
	return alarm;
}

void alarm_set(struct alarm *alarm, uint64_t when)
{
	struct itimerspec spec = {};

	if (when == alarm->when)
		return;
	alarm->when = when;
	/* Zero disarms, and any time_t holds 68 years of uptime. */
	if (when / 1000 <= INT32_MAX) {
		spec.it_value.tv_sec = (time_t)(when / 1000);
		spec.it_value.tv_nsec = (long)(when % 1000) * 1000000 + 1;
	}
	timerfd_settime(alarm->fd, TFD_TIMER_ABSTIME, &spec, NULL);
}

void alarm_close(struct alarm *alarm)
{
	if (!alarm)
		return;
	if (alarm->event)
		event_free(alarm->event);
	if (alarm->fd >= 0)
		close(alarm->fd);
	free(alarm);
}
