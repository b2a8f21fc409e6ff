// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/modem.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alarm.h"
#include "base/error.h"
#include "base/log.h"
#include "keys/bcd.h"
#include "usim/serial.h"
#include "usim/usim.h"

/* Modems lose a command that follows their last words too closely. */
#define COMMAND_GAP_MS 20

#define SYNC_ATTEMPTS 4
#define SYNC_SETTLE_MS 200

struct exchange {
	struct modem_reply *reply;
	bool replied;
	bool strict; /* An ending that comes before the reply is another's. */
	int result;
};

struct modem {
	struct modem *next;
	unsigned int users;
	char path[PATH_MAX];
	struct modem_options options;
	int lines[2]; /* To the listener. */
	struct log_limit overflow;

	/* These belong to whoever has the turn. */
	int fd;
	int stop;
	pthread_t reader;
	unsigned int holders;
	bool in_step; /* Every command so far has had its ending. */

	pthread_mutex_t lock; /* For the rest. */
	pthread_cond_t changed;
	unsigned int tickets, turn;
	struct exchange *exchange;
	uint64_t heard;
	bool gone;
};

static struct modem *modems;

static void tell_listener(struct modem *modem, const char *line)
{
	if (modem->lines[1] >= 0 &&
	    send(modem->lines[1], line, strlen(line) + 1, MSG_NOSIGNAL) < 0)
		log_print_limited(&modem->overflow, LOG_LEVEL_WARN,
				  "a line from %s is lost: %m", modem->path);
}

static bool take_reply(struct exchange *exchange, const char *line)
{
	struct modem_reply *reply = exchange ? exchange->reply : NULL;
	const char *values = reply ? at_values(line, reply->name) : NULL;

	if (reply && reply->bare && !line[strspn(line, BCD_DIGITS)])
		values = line;
	if (!values)
		return false;
	exchange->replied = strlen(values) < sizeof(reply->values);
	if (exchange->replied)
		memcpy(reply->values, values, strlen(values) + 1);
	return true;
}

static void take_line(struct modem *modem, const char *line)
{
	struct exchange *exchange = modem->exchange;
	int result = at_final(line);

	if (result == AT_NOT_FINAL) {
		if (!at_is_echo(line) && !take_reply(exchange, line))
			tell_listener(modem, line);
	} else if (exchange && (exchange->replied || !exchange->strict)) {
		exchange->result = result;
		modem->exchange = NULL;
		pthread_cond_broadcast(&modem->changed);
	}
}

static void *read_lines(void *arg)
{
	struct modem *modem = arg;
	struct pollfd fds[] = { { .fd = modem->fd, .events = POLLIN },
				{ .fd = modem->stop, .events = POLLIN } };
	struct at_buffer buffer = {};
	const char *line;
	bool gone = false;
	char octets[256];
	ssize_t len;

	while (!gone && !fds[1].revents) {
		if (poll(fds, ARRAY_SIZE(fds), -1) < 0 || !fds[0].revents)
			continue;
		len = read(modem->fd, octets, sizeof(octets));
		gone = len <= 0 &&
		       (!len || errno != EAGAIN || fds[0].revents != POLLIN);
		pthread_mutex_lock(&modem->lock);
		modem->heard = now_ms();
		for (ssize_t i = 0; i < len; i++) {
			line = at_feed(&buffer, octets[i]);
			if (line)
				take_line(modem, line);
		}
		if (gone) {
			modem->gone = true;
			tell_listener(modem, "");
			pthread_cond_broadcast(&modem->changed);
		}
		pthread_mutex_unlock(&modem->lock);

		/* Keys and the PIN's echo pass through here. */
		explicit_bzero(octets, sizeof(octets));
		if (!buffer.len)
			explicit_bzero(buffer.line, sizeof(buffer.line));
	}
	explicit_bzero(&buffer, sizeof(buffer));
	return NULL;
}

static void close_port(struct modem *modem)
{
	if (modem->fd < 0)
		return;
	eventfd_write(modem->stop, 1);
	pthread_join(modem->reader, NULL);
	close(modem->stop);
	serial_close(modem->fd);
	modem->fd = -1;
}

static int open_port(struct modem *modem, struct error *err)
{
	modem->fd = serial_open(modem->path, modem->options.speed, err);
	if (modem->fd < 0)
		return -1;
	modem->gone = false;
	modem->in_step = false;
	modem->stop = eventfd(0, EFD_CLOEXEC);
	if (modem->stop >= 0) {
		errno = pthread_create(&modem->reader, NULL, read_lines, modem);
		if (!errno)
			return 0;
		close(modem->stop);
	}
	error_errno(err, "cannot listen to %s", modem->path);
	serial_close(modem->fd);
	modem->fd = -1;
	return -1;
}

/* Returns whether the port has gone. */
static bool take_turn(struct modem *modem)
{
	unsigned int ticket;
	bool gone;

	pthread_mutex_lock(&modem->lock);
	ticket = modem->tickets++;
	while (modem->turn != ticket)
		pthread_cond_wait(&modem->changed, &modem->lock);
	gone = modem->gone;
	pthread_mutex_unlock(&modem->lock);
	return gone;
}

static void end_turn(struct modem *modem)
{
	pthread_mutex_lock(&modem->lock);
	modem->turn++;
	pthread_cond_broadcast(&modem->changed);
	pthread_mutex_unlock(&modem->lock);
}

static void converse(struct modem *modem, const char *command,
		     struct exchange *exchange, uint64_t patience)
{
	struct timespec deadline;
	uint64_t quiet;
	bool waiting;

	pthread_mutex_lock(&modem->lock);
	quiet = now_ms() - modem->heard;
	pthread_mutex_unlock(&modem->lock);
	if (quiet <= COMMAND_GAP_MS)
		poll(NULL, 0, COMMAND_GAP_MS + 1 - (int)quiet);

	exchange->result = AT_NO_ANSWER;
	exchange->replied = false;
	pthread_mutex_lock(&modem->lock);
	modem->exchange = exchange;
	pthread_mutex_unlock(&modem->lock);
	waiting = !serial_write(modem->fd, command, strlen(command),
				now_ms() + patience) &&
		  !serial_write(modem->fd, "\r", 1, now_ms() + patience);

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	patience += deadline.tv_nsec / 1000000;
	deadline.tv_sec += (time_t)(patience / 1000);
	deadline.tv_nsec = (long)(patience % 1000) * 1000000;
	pthread_mutex_lock(&modem->lock);
	while (waiting && modem->exchange && !modem->gone)
		waiting = !pthread_cond_timedwait(&modem->changed, &modem->lock,
						  &deadline);
	modem->exchange = NULL;
	pthread_mutex_unlock(&modem->lock);
}

/*
 * An answer that comes late, or is for the port's last user, must not be taken
 * for ours. So we ask something harmless whose answer we can recognise.
 */
static int get_in_step(struct modem *modem, struct error *err)
{
	struct modem_reply reply = { .name = "+CMEE" };
	struct exchange exchange = { .reply = &reply, .strict = true };

	for (int attempt = 0; attempt < SYNC_ATTEMPTS; attempt++) {
		converse(modem, "AT+CMEE?", &exchange,
			 modem->options.timeout / SYNC_ATTEMPTS);
		if (exchange.result == AT_NO_ANSWER)
			continue;

		/* It may yet answer the other attempts. */
		if (attempt)
			poll(NULL, 0, SYNC_SETTLE_MS);
		modem->in_step = true;
		return 0;
	}
	return error_set(
		err, "no modem answers on %s at %u bit/s; is it the AT port?",
		modem->path, modem->options.speed);
}

static int run(struct modem *modem, const char *command,
	       struct modem_reply *reply, struct error *err)
{
	struct exchange exchange = { .reply = reply };
	const char *meaning;

	if ((modem->fd < 0 && open_port(modem, err)) ||
	    (!modem->in_step && get_in_step(modem, err)))
		return AT_NO_ANSWER;
	converse(modem, command, &exchange, modem->options.timeout);
	meaning = at_error_text(exchange.result);
	if (exchange.result == AT_OK && (!reply || exchange.replied))
		return AT_OK;
	if (exchange.result == AT_OK || exchange.result == AT_NO_ANSWER)
		modem->in_step = false;

	if (exchange.result == AT_NO_ANSWER)
		error_set(err, "no answer from %s", modem->path);
	else if (exchange.result == AT_OK)
		error_set(err, "the modem says OK and nothing else");
	else if (exchange.result == AT_ERROR)
		error_set(err, "the modem says ERROR");
	else
		error_set(err, "%s (+CME ERROR: %d)",
			  meaning ? meaning : "the modem refuses",
			  exchange.result);
	error_prefix(err, "%.*s", (int)strcspn(command, "=?"), command);
	return exchange.result == AT_OK ? AT_ERROR : exchange.result;
}

int modem_command(struct modem *modem, const char *command,
		  struct modem_reply *reply, struct error *err)
{
	int result;

	if (take_turn(modem))
		close_port(modem);
	result = run(modem, command, reply, err);
	end_turn(modem);
	log_debug("%.*s: %s", (int)strcspn(command, "="), command,
		  result == AT_OK ? "OK" : err->text);
	return result;
}

void modem_hold(struct modem *modem)
{
	take_turn(modem);
	modem->holders++;
	end_turn(modem);
}

void modem_release(struct modem *modem)
{
	take_turn(modem);
	if (!--modem->holders)
		close_port(modem);
	end_turn(modem);
}

int modem_listen(struct modem *modem, struct error *err)
{
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK,
		       0, modem->lines))
		return error_errno(err, "cannot listen to %s", modem->path);
	modem->holders++;
	return modem->lines[0];
}

static bool same_device(const char *a, const char *b)
{
	struct stat first, second;

	return !strcmp(a, b) ||
	       (!stat(a, &first) && !stat(b, &second) &&
		first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

struct modem *modem_get(const char *path, const struct modem_options *options,
			struct error *err)
{
	pthread_condattr_t clock;
	struct modem *modem;

	for (modem = modems; modem; modem = modem->next) {
		if (same_device(modem->path, path)) {
			modem->users++;
			return modem;
		}
	}
	modem = calloc(1, sizeof(*modem));
	if (!modem) {
		error_set(err, "out of memory");
		return NULL;
	}
	snprintf(modem->path, sizeof(modem->path), "%s", path);
	modem->options = *options;
	modem->users = 1;
	modem->fd = modem->lines[0] = modem->lines[1] = -1;
	pthread_mutex_init(&modem->lock, NULL);
	pthread_condattr_init(&clock);
	pthread_condattr_setclock(&clock, CLOCK_MONOTONIC);
	pthread_cond_init(&modem->changed, &clock);
	pthread_condattr_destroy(&clock);
	modem->next = modems;
	modems = modem;
	return modem;
}

void modem_put(struct modem *modem)
{
	struct modem **link = &modems;

	if (--modem->users)
		return;
	while (*link != modem)
		link = &(*link)->next;
	*link = modem->next;
	close_port(modem);
	if (modem->lines[0] >= 0) {
		close(modem->lines[0]);
		close(modem->lines[1]);
	}
	pthread_cond_destroy(&modem->changed);
	pthread_mutex_destroy(&modem->lock);
	free(modem);
}
