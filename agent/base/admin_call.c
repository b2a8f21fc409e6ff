// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/admin_call.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "base/alarm.h"
#include "base/error.h"

struct call {
	int fd;
	uint64_t deadline;
	size_t len;
	char buffer[ADMIN_LINE_MAX];
};

/*
 * A daemon need not run as root. But then root must have given it the place:
 * nobody else can have made a directory of the path.
 */
static int check_daemon(int fd, const char *path, struct error *err)
{
	char dir[ADMIN_PATH_SIZE], *slash;
	struct ucred peer;
	socklen_t len = sizeof(peer);
	struct error why;

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len))
		return error_errno(err, "%s", path);
	if (!peer.uid || peer.uid == geteuid())
		return 0;
	memcpy(dir, path, strlen(path) + 1);
	slash = strrchr(dir, '/');
	if (slash)
		*slash = '\0';
	error_set(&why, "the path has no directory");
	if (slash && !admin_check_place(path, peer.uid, &why) &&
	    !admin_check_place(dir, 0, &why))
		return 0;
	return error_set(err, "user %u listens on %s and may be no daemon: %s",
			 peer.uid, path, why.text);
}

static int send_request(int fd, const char *const *words, struct error *err)
{
	struct admin_text text = {};
	int ret = 0;

	admin_put_word(&text, ADMIN_VERSION, ' ');
	for (; *words; words++)
		admin_put_word(&text, *words, words[1] ? ' ' : '\n');

	/* A daemon that hangs up at once has said why. */
	if (text.failed || (send(fd, text.octets, text.len, MSG_NOSIGNAL) < 0 &&
			    errno != EPIPE))
		ret = error_errno(err, "cannot send the request");
	admin_text_free(&text);
	return ret;
}

/* Returns the length, with its end, of the line that the buffer starts with. */
static ssize_t read_line(struct call *call, struct error *err)
{
	struct pollfd wanted = { .fd = call->fd, .events = POLLIN };
	uint64_t now, left;
	ssize_t len;
	char *end;

	while (!(end = memchr(call->buffer, '\n', call->len))) {
		if (call->len == sizeof(call->buffer))
			return error_set(err, "the daemon's line is too long");
		now = now_ms();
		if (now >= call->deadline)
			return error_set(err,
					 "the daemon did not answer in time");
		left = call->deadline - now;
		if (poll(&wanted, 1, left < INT_MAX ? (int)left : INT_MAX) < 1)
			continue;
		len = recv(call->fd, call->buffer + call->len,
			   sizeof(call->buffer) - call->len, 0);
		if (len <= 0)
			return error_set(err,
					 "the daemon left without an answer");
		call->len += len;
	}
	*end = '\0';
	return end + 1 - call->buffer;
}

static int read_answer(struct call *call, admin_line_fn *fn, void *arg,
		       struct error *err)
{
	static const char refusal[] = "error ";
	char *words[ADMIN_WORDS_MAX], *why;
	ssize_t len;
	int count;

	while ((len = read_line(call, err)) > 0) {
		if (!strncmp(call->buffer, refusal, sizeof(refusal) - 1)) {
			why = strchr(call->buffer + sizeof(refusal) - 1, ' ');
			if (!why || admin_unescape(why))
				return error_set(err, "the daemon refuses");
			return error_set(err, "%s", why + 1);
		}
		count = admin_split(call->buffer, words);
		if (count < 1)
			return error_set(err, "the daemon makes no sense");
		if (!strcmp(words[0], "ok"))
			return 0;
		if (fn(arg, count, words, err))
			return -1;
		call->len -= len;
		memmove(call->buffer, call->buffer + len, call->len);
	}
	return -1;
}

int admin_call(const char *path, const char *const *words, uint64_t timeout_ms,
	       admin_line_fn *fn, void *arg, struct error *err)
{
	struct timeval timeout = { .tv_sec = (time_t)(timeout_ms / 1000 + 1) };
	struct call call = { .deadline = now_ms() + timeout_ms };
	struct sockaddr_un address;
	int ret = 0;

	if (admin_address(&address, path, err))
		return -1;
	call.fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (call.fd < 0)
		return error_errno(err, "socket");
	if (setsockopt(call.fd, SOL_SOCKET, SO_SNDTIMEO, &timeout,
		       sizeof(timeout)) ||
	    connect(call.fd, (void *)&address, sizeof(address))) {
		error_errno(err, "no daemon answers on %s", path);
		ret = errno == ENOENT || errno == ECONNREFUSED ? ADMIN_ABSENT :
								 -1;
	} else if (check_daemon(call.fd, path, err) ||
		   send_request(call.fd, words, err) ||
		   read_answer(&call, fn, arg, err)) {
		ret = -1;
	}
	close(call.fd);
	explicit_bzero(&call, sizeof(call));
	return ret;
}
