// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Lines go out as datagrams, and datagrams come in as lines. */
#include <err.h>
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <linux/errqueue.h>

#include "base/escape.h"
#include "bestcat.h"
#include "lines.h"

/* Answers come first, but a talkative peer must not starve the input. */
#define RECEIVE_BATCH 64

struct relay {
	const struct options *options;
	int fd;
	int status;
	bool escape;
	unsigned long received;
	long long deadline; /* 0 until the input has ended. */
	struct sockaddr_best peer;
	struct lines lines;
};

void report(int fd, int error, const char *what)
{
	char reason[BEST_ERROR_SIZE] = "", text[ESCAPE_SIZE(BEST_ERROR_SIZE)];
	socklen_t len = sizeof(reason);

	if (getsockopt(fd, SOL_BEST, BEST_ERROR, reason, &len) || !*reason)
		warnx("%s: %s", what, strerror(error));
	else
		warnx("%s: %s (%s)", what, strerror(error),
		      escape_text(text, reason, strlen(reason)));
}

static long long now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

static void print_datagram(const struct relay *relay, const char *data,
			   size_t len)
{
	static char text[ESCAPE_SIZE(BEST_FRAME_MAX)];
	const char *peer = relay->peer.sbest_peer;

	if (relay->options->show_peer)
		printf("%s\t", escape_text(text, peer, strlen(peer)));
	if (relay->escape)
		fputs(escape_text(text, data, len), stdout);
	else
		fwrite(data, 1, len, stdout);
	if (putchar('\n') == EOF || fflush(stdout) || ferror(stdout))
		err(EXIT_FAILURE, "cannot write to standard output");
}

static ssize_t send_datagram(const struct relay *relay, const char *data,
			     size_t len)
{
	if (!relay->options->listen)
		return send(relay->fd, data, len, 0);
	return sendto(relay->fd, data, len, 0,
		      (const struct sockaddr *)&relay->peer,
		      sizeof(relay->peer));
}

/* One bad line, or one subscriber that has gone, does not end the rest. */
static void send_failed(struct relay *relay, int error, const char *what)
{
	report(relay->fd, error, what);
	if (error == EPERM || (!relay->options->listen && error != EMSGSIZE))
		exit(EXIT_FAILURE);
	relay->status = EXIT_FAILURE;
}

static void send_line(struct relay *relay)
{
	char what[sizeof("cannot send line ") + 20];
	const char *line;
	size_t len;
	int error;

	line = lines_take(&relay->lines, &len);
	if (line && send_datagram(relay, line, len) >= 0)
		return;
	error = errno;
	snprintf(what, sizeof(what), "cannot send line %lu",
		 relay->lines.number);
	if (line) {
		send_failed(relay, error, what);
	} else {
		warnx("%s: %s (it exceeds every MTU)", what,
		      strerror(EMSGSIZE));
		relay->status = EXIT_FAILURE;
	}
}

static bool has_all(const struct relay *relay)
{
	return relay->options->count &&
	       relay->received == relay->options->count;
}

static bool receive_datagram(struct relay *relay)
{
	static char data[BEST_FRAME_MAX + 1];
	socklen_t peer_len = sizeof(relay->peer);
	ssize_t len;

	len = recvfrom(relay->fd, data, sizeof(data) - 1, MSG_DONTWAIT,
		       (struct sockaddr *)&relay->peer, &peer_len);
	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return false;
	if (len < 0) {
		report(relay->fd, errno, "cannot receive");
		exit(EXIT_FAILURE);
	}
	data[len] = '\0';
	relay->received++;
	print_datagram(relay, data, len);
	if (relay->options->echo && send_datagram(relay, data, len) < 0)
		send_failed(relay, errno, "cannot echo");
	return true;
}

static void report_refusal(const struct relay *relay)
{
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(sizeof(struct sock_extended_err))];
	} control = {};
	struct msghdr message = {
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	struct sock_extended_err refusal;

	if (recvmsg(relay->fd, &message, MSG_ERRQUEUE | MSG_DONTWAIT) < 0)
		return;
	memcpy(&refusal, CMSG_DATA(&control.header), sizeof(refusal));
	report(relay->fd, (int)refusal.ee_errno, "a datagram was refused");
}

static void serve_socket(struct relay *relay, short events)
{
	if (events & POLLERR)
		report_refusal(relay);
	for (int i = 0; i < RECEIVE_BATCH && !has_all(relay); i++) {
		if (!receive_datagram(relay))
			break;
	}
}

/* A server's lines wait until there is somebody to send them to. */
static bool can_send(const struct relay *relay)
{
	return lines_ready(&relay->lines) &&
	       (!relay->options->listen || relay->received);
}

static bool input_done(const struct relay *relay)
{
	return relay->lines.ended && !lines_ready(&relay->lines);
}

/* Returns false once the time after the end of input has passed. */
static bool time_left(struct relay *relay, int *timeout)
{
	long long left;

	*timeout = can_send(relay) ? 0 : -1;
	if (!input_done(relay) || relay->options->wait_ms < 0)
		return true;
	if (!relay->deadline)
		relay->deadline = now_ms() + relay->options->wait_ms;
	left = relay->deadline - now_ms();
	*timeout = left < 0 ? 0 : left > INT_MAX ? INT_MAX : (int)left;
	return left > 0;
}

/* Returns false after its last look at the socket. */
static bool step(struct relay *relay)
{
	struct pollfd fds[] = { { relay->fd, POLLIN, 0 },
				{ STDIN_FILENO, POLLIN, 0 } };
	int timeout;
	bool more = time_left(relay, &timeout);

	if (has_all(relay))
		fds[0].fd = -1;
	if (relay->lines.ended || lines_ready(&relay->lines))
		fds[1].fd = -1;
	if (poll(fds, 2, timeout) < 0 && errno != EINTR)
		err(EXIT_FAILURE, "poll");
	if (fds[0].revents)
		serve_socket(relay, fds[0].revents);
	if (fds[1].revents && lines_fill(&relay->lines))
		err(EXIT_FAILURE, "cannot read standard input");
	if (can_send(relay))
		send_line(relay);
	return more;
}

int relay(int fd, const struct options *options)
{
	static struct relay state;

	state.fd = fd;
	state.options = options;
	/* A newline in a datagram must not pass for another subscriber's line. */
	state.escape = options->show_peer || isatty(STDOUT_FILENO);
	while (step(&state)) {
		if (has_all(&state) && (options->listen || input_done(&state)))
			break;
	}
	if (state.received < options->count)
		errx(EXIT_FAILURE, "only %lu of %lu datagrams arrived",
		     state.received, options->count);
	return state.status;
}
