// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/nonip.h"

#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "base/alarm.h"
#include "base/error.h"
#include "base/log.h"
#include "base/worker.h"
#include "usim/modem.h"

/* A modem can restart without a word, and then reports no downlink. */
#define ARMED_FOR_MS 2000

#define RETRY_FIRST_MS 250
#define RETRY_LAST_MS 60000
#define RESTART_NOTICE_GAP_MS 10000
#define LINES_AT_ONCE 16

struct nonip {
	struct modem *modem;
	struct worker *worker;
	struct event *readable, *retry;
	const struct nonip_handlers *handlers; /* NULL once it is closing. */
	void *arg;
	unsigned int context;
	unsigned int retry_ms;
	uint64_t next_notice;
	bool arming, sending;
	bool restarted; /* Tell of that once it is armed. */
	bool down; /* The log has been told. */

	uint64_t armed_until; /* The worker's. */
	struct task {
		struct job job;
		struct error err;
		bool success;
	} arm, send;
	char command[AT_LINE_SIZE];
};

static bool arm_modem(struct nonip *nonip, struct error *err)
{
	bool armed = modem_command(nonip->modem, "AT+CMEE=1", NULL, err) !=
			     AT_NO_ANSWER &&
		     modem_command(nonip->modem, "AT+CRTDCP=1", NULL, err) ==
			     AT_OK;

	nonip->armed_until = armed ? now_ms() + ARMED_FOR_MS : 0;
	return armed;
}

static void arm_later(struct nonip *nonip, unsigned int ms)
{
	struct timeval delay = { ms / 1000, ms % 1000 * 1000L };

	evtimer_add(nonip->retry, &delay);
}

static void run_arm(struct job *job)
{
	struct nonip *nonip = container_of(job, struct nonip, arm.job);

	nonip->arm.success = arm_modem(nonip, &nonip->arm.err);
}

static void armed(struct job *job)
{
	struct nonip *nonip = container_of(job, struct nonip, arm.job);
	bool restarted = nonip->restarted;

	nonip->arming = false;
	if (!nonip->handlers)
		return;
	if (nonip->arm.success) {
		if (nonip->down || restarted)
			log_info("the modem is set up for non-IP data again");
		nonip->retry_ms = RETRY_FIRST_MS;
	} else {
		if (!nonip->down)
			log_warn("no non-IP data for now: %s",
				 nonip->arm.err.text);
		arm_later(nonip, nonip->retry_ms);
		if (nonip->retry_ms < RETRY_LAST_MS / 2)
			nonip->retry_ms *= 2;
		else
			nonip->retry_ms = RETRY_LAST_MS;
	}

	/* A modem may refuse to be armed until it has its PIN. */
	nonip->down = !nonip->arm.success;
	nonip->restarted = nonip->down;
	if (restarted || nonip->down)
		nonip->handlers->restarted(nonip->arg);
}

static void begin_arming(evutil_socket_t fd, short what, void *arg)
{
	struct nonip *nonip = arg;

	if (nonip->arming) {
		arm_later(nonip, RETRY_FIRST_MS);
		return;
	}
	nonip->arming = true;
	worker_submit(nonip->worker, &nonip->arm.job);
}

/* The short wait makes one restart of all the lines that announce it. */
static void suspect_restart(struct nonip *nonip)
{
	nonip->restarted = true;
	nonip->retry_ms = RETRY_FIRST_MS;
	arm_later(nonip, RETRY_FIRST_MS);
}

static void run_send(struct job *job)
{
	struct nonip *nonip = container_of(job, struct nonip, send.job);
	struct task *task = &nonip->send;

	task->success = (now_ms() < nonip->armed_until ||
			 arm_modem(nonip, &task->err)) &&
			modem_command(nonip->modem, nonip->command, NULL,
				      &task->err) == AT_OK;
}

static void sent(struct job *job)
{
	struct nonip *nonip = container_of(job, struct nonip, send.job);

	nonip->sending = false;
	if (!nonip->handlers)
		return;
	if (!nonip->send.success) {
		log_warn_limited("a frame is lost: %s", nonip->send.err.text);
		if (!nonip->down && now_ms() >= nonip->next_notice) {
			nonip->next_notice = now_ms() + RESTART_NOTICE_GAP_MS;
			suspect_restart(nonip);
		}
	}
	nonip->handlers->sent(nonip->arg, nonip->send.success);
}

int nonip_send(struct nonip *nonip, const uint8_t *frame, size_t len)
{
	char *at = nonip->command;

	if (nonip->sending || len > AT_FRAME_MAX)
		return -1;
	at += sprintf(at, "AT+CSODCP=%u,%zu,\"", nonip->context, len);
	for (size_t i = 0; i < len; i++)
		at += sprintf(at, "%02X", frame[i]);

	/* No release assistance. Some modems insist on being told so. */
	sprintf(at, "\",0");
	nonip->sending = true;
	worker_submit(nonip->worker, &nonip->send.job);
	return 0;
}

static void take_line(struct nonip *nonip, const char *line)
{
	const char *values = at_values(line, "+CRTDCP");
	uint8_t frame[AT_FRAME_MAX];
	long context;
	int len;

	if (!*line || at_is_greeting(line))
		suspect_restart(nonip);
	if (!values)
		return;
	context = at_number(&values);
	len = at_data(&values, frame, sizeof(frame));
	if (len < 0)
		log_warn_limited("the modem reports a malformed frame");
	else if (len && context == (long)nonip->context)
		nonip->handlers->received(nonip->arg, frame, len);
}

static void readable(evutil_socket_t fd, short what, void *nonip)
{
	char line[AT_LINE_SIZE];

	for (int i = 0; i < LINES_AT_ONCE; i++) {
		if (recv(fd, line, sizeof(line), 0) <= 0)
			break;
		take_line(nonip, line);
	}

	/* A late answer of the card looks unsolicited. */
	explicit_bzero(line, sizeof(line));
}

static int set_up(struct nonip *nonip, struct event_base *base,
		  struct error *err)
{
	int fd = modem_listen(nonip->modem, err);

	if (fd < 0)
		return -1;
	nonip->readable = event_new(base, fd, EV_READ | EV_PERSIST, readable,
				    nonip);
	nonip->retry = evtimer_new(base, begin_arming, nonip);
	if (!nonip->readable || !nonip->retry ||
	    event_add(nonip->readable, NULL))
		return error_set(err, "cannot watch the modem");
	nonip->worker = worker_open(base, err);
	return nonip->worker ? 0 : -1;
}

struct nonip *nonip_open(struct event_base *base, const char *path,
			 const struct modem_options *options,
			 unsigned int context,
			 const struct nonip_handlers *handlers, void *arg,
			 struct error *err)
{
	struct nonip *nonip = calloc(1, sizeof(*nonip));

	if (!nonip) {
		error_set(err, "out of memory");
		return NULL;
	}
	nonip->handlers = handlers;
	nonip->arg = arg;
	nonip->context = context;
	nonip->retry_ms = RETRY_FIRST_MS;
	nonip->arm.job = (struct job){ .run = run_arm, .done = armed };
	nonip->send.job = (struct job){ .run = run_send, .done = sent };
	nonip->modem = modem_get(path, options, err);
	if (!nonip->modem || set_up(nonip, base, err)) {
		nonip_close(nonip);
		return NULL;
	}
	begin_arming(-1, 0, nonip);
	return nonip;
}

void nonip_close(struct nonip *nonip)
{
	nonip->handlers = NULL;
	if (nonip->worker)
		worker_close(nonip->worker);
	if (nonip->readable)
		event_free(nonip->readable);
	if (nonip->retry)
		event_free(nonip->retry);
	if (nonip->modem)
		modem_put(nonip->modem);
	free(nonip);
}

int nonip_probe(const char *path, const struct modem_options *options,
		unsigned int context, struct error *text)
{
	struct modem *modem = modem_get(path, options, text);
	int result;

	if (!modem)
		return -1;
	modem_hold(modem);
	result = modem_command(modem, "AT+CRTDCP=1", NULL, text);
	modem_release(modem);
	modem_put(modem);
	if (result != AT_OK)
		return -1;
	error_set(text, "context %u on %s, which accepts +CRTDCP", context,
		  path);
	return 0;
}
