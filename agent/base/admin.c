// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/admin.h"

#include <errno.h>
#include <event2/event.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/log.h"

#define TABLES_MAX 8

struct admin_client {
	struct admin_request request;
	LIST_ENTRY(admin_client) node;
	struct admin *admin;
	int fd;
	struct event *io, *deadline;
	gid_t gid, *groups;
	size_t group_count;
	void *memory;
	struct admin_text answer;
	size_t received, sent;
	char *words[ADMIN_WORDS_MAX];
	char line[ADMIN_LINE_MAX];
};

struct admin {
	struct event_base *base;
	struct timeval timeout;
	int fd;
	struct event *listening, *pause;
	struct sockaddr_un address;
	ino_t inode; /* Of the socket, once it is ours to remove. */
	LIST_HEAD(, admin_client) clients;
	struct {
		const struct admin_command *commands;
		void *arg;
	} tables[TABLES_MAX];
	size_t table_count;
};

#define client_of(asked) container_of(asked, struct admin_client, request)

static void client_free(struct admin_client *client)
{
	LIST_REMOVE(client, node);
	if (client->io)
		event_free(client->io);
	if (client->deadline)
		event_free(client->deadline);
	close(client->fd);
	admin_text_free(&client->answer);
	free(client->groups);
	free(client->memory);
	free(client);
}

static void on_writable(evutil_socket_t fd, short what, void *arg)
{
	struct admin_client *client = arg;
	const struct admin_text *answer = &client->answer;
	ssize_t len;

	len = send(fd, answer->octets + client->sent,
		   answer->len - client->sent, MSG_NOSIGNAL);
	if (len > 0)
		client->sent += len;
	if (client->sent == answer->len || (len < 0 && errno != EAGAIN))
		client_free(client);
}

static void finish(struct admin_client *client)
{
	struct admin *admin = client->admin;

	event_del(client->io);
	if (client->answer.failed ||
	    event_assign(client->io, admin->base, client->fd,
			 EV_WRITE | EV_PERSIST, on_writable, client) ||
	    event_add(client->io, NULL) ||
	    event_add(client->deadline, &admin->timeout))
		client_free(client);
}

void admin_line(struct admin_request *request, const char *word, ...)
{
	const char *next;
	va_list words;

	va_start(words, word);
	for (; word; word = next) {
		next = va_arg(words, const char *);
		admin_put_word(&client_of(request)->answer, word,
			       next ? ' ' : '\n');
	}
	va_end(words);
}

void admin_succeed(struct admin_request *request)
{
	admin_line(request, "ok", NULL);
	finish(client_of(request));
}

void admin_fail(struct admin_request *request, int error, const char *fmt, ...)
{
	struct admin_text *answer = &client_of(request)->answer;
	char why[ADMIN_LINE_MAX / 8];
	va_list args;

	va_start(args, fmt);
	vsnprintf(why, sizeof(why), fmt, args);
	va_end(args);
	admin_text_free(answer);
	admin_put_word(answer, "error", ' ');
	admin_put_word(answer, admin_error_name(error), ' ');
	admin_put(answer, why, "\\");
	admin_put_end(answer, '\n');
	finish(client_of(request));
}

void *admin_alloc(struct admin_request *request, size_t size)
{
	client_of(request)->memory = calloc(1, size);
	return client_of(request)->memory;
}

bool admin_in_group(const struct admin_request *request, gid_t gid)
{
	const struct admin_client *client = client_of(request);

	for (size_t i = 0; i < client->group_count; i++) {
		if (client->groups[i] == gid)
			return true;
	}
	return client->gid == gid;
}

static void run(struct admin_request *request,
		const struct admin_command *command, void *arg)
{
	if (request->count < command->min_args ||
	    request->count > command->max_args)
		admin_fail(request, EINVAL, "usage: %s %s", command->name,
			   command->usage);
	else
		command->run(request, arg);
}

static void dispatch(struct admin_client *client)
{
	int count = admin_split(client->line, client->words);
	struct admin_request *request = &client->request;
	const struct admin *admin = client->admin;
	const struct admin_command *command;

	if (count < 0) {
		admin_fail(request, EINVAL, "a bad escape, or too many words");
		return;
	}
	if (count < 2 || strcmp(client->words[0], ADMIN_VERSION) != 0) {
		admin_fail(request, EPROTO,
			   "a request is \"%s COMMAND [ARGUMENT...]\"",
			   ADMIN_VERSION);
		return;
	}
	request->args = client->words + 2;
	request->count = count - 2;
	for (size_t i = 0; i < admin->table_count; i++) {
		for (command = admin->tables[i].commands; command->name;
		     command++) {
			if (!strcmp(command->name, client->words[1])) {
				run(request, command, admin->tables[i].arg);
				return;
			}
		}
	}
	admin_fail(request, EOPNOTSUPP, "%s has no command \"%.64s\"",
		   program_invocation_short_name, client->words[1]);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct admin_client *client = arg;
	char *start = client->line + client->received, *end;
	ssize_t len = recv(fd, start, ADMIN_LINE_MAX - client->received, 0);

	if (len < 0 && errno == EAGAIN)
		return;
	if (len <= 0) {
		admin_fail(&client->request, EPROTO,
			   "a request ends with a newline");
		return;
	}
	client->received += len;
	end = memchr(start, '\n', len);
	if (!end) {
		if (client->received == ADMIN_LINE_MAX)
			admin_fail(&client->request, EMSGSIZE,
				   "a request has at most %d octets",
				   ADMIN_LINE_MAX);
		return;
	}

	/* From here on only the command ends it, so it stays counted. */
	event_del(client->io);
	event_del(client->deadline);
	*end = '\0';
	if (client->line + strlen(client->line) != end)
		admin_fail(&client->request, EINVAL, "the request has a null");
	else
		dispatch(client);
}

static void on_deadline(evutil_socket_t fd, short what, void *arg)
{
	struct admin_client *client = arg;

	if (client->answer.len)
		client_free(client);
	else
		admin_fail(&client->request, ETIMEDOUT,
			   "the request did not come in time");
}

static bool has_room(const struct admin *admin,
		     const struct admin_request *request)
{
	unsigned int alike = 0, own = 0;
	const struct admin_client *other;

	LIST_FOREACH(other, &admin->clients, node) {
		alike += other->request.privileged == request->privileged;
		own += other->request.uid == request->uid;
	}
	if (request->privileged)
		return alike < ADMIN_PRIVILEGED_CLIENTS;
	return alike < ADMIN_UNPRIVILEGED_CLIENTS &&
	       own < ADMIN_CLIENTS_PER_USER;
}

/* These are the groups that it had when it connected. */
static int read_groups(struct admin_client *client)
{
	socklen_t len = 0;

	if (!getsockopt(client->fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &len))
		return 0;
	if (errno != ERANGE || !len)
		return -1;
	client->groups = malloc(len);
	if (!client->groups || getsockopt(client->fd, SOL_SOCKET, SO_PEERGROUPS,
					  client->groups, &len))
		return -1;
	client->group_count = len / sizeof(gid_t);
	return 0;
}

static void welcome(struct admin *admin, int fd, const struct ucred *peer)
{
	static const char full[] = "error EUSERS too many requests are open\n";
	struct admin_request request = {
		.uid = peer->uid,
		.privileged = !peer->uid || peer->uid == geteuid(),
	};
	struct admin_client *client = NULL;

	if (has_room(admin, &request))
		client = calloc(1, sizeof(*client));
	if (!client) {
		send(fd, full, sizeof(full) - 1, MSG_NOSIGNAL);
		close(fd);
		return;
	}
	client->request = request;
	client->admin = admin;
	client->fd = fd;
	client->gid = peer->gid;
	LIST_INSERT_HEAD(&admin->clients, client, node);
	client->io = event_new(admin->base, fd, EV_READ | EV_PERSIST,
			       on_readable, client);
	client->deadline = evtimer_new(admin->base, on_deadline, client);
	if (!client->io || !client->deadline || read_groups(client) ||
	    event_add(client->io, NULL) ||
	    event_add(client->deadline, &admin->timeout))
		client_free(client);
}

static void on_connection(evutil_socket_t listener, short what, void *arg)
{
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct admin *admin = arg;
	struct ucred peer;
	socklen_t len = sizeof(peer);

	if (fd >= 0) {
		if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len))
			close(fd);
		else
			welcome(admin, fd, &peer);
	} else if (errno != EAGAIN && errno != ECONNABORTED) {
		/* The connection still waits, and would keep the loop busy. */
		log_warn_limited("cannot accept a local client: %s",
				 strerror(errno));
		if (!event_add(admin->pause, &(struct timeval){ .tv_sec = 1 }))
			event_del(admin->listening);
	}
}

static void on_pause_over(evutil_socket_t fd, short what, void *arg)
{
	struct admin *admin = arg;

	event_add(admin->listening, NULL);
}

static int make_directory(const char *path, struct error *err)
{
	char copy[ADMIN_PATH_SIZE];
	const char *dir;

	snprintf(copy, sizeof(copy), "%s", path);
	dir = dirname(copy);
	if (mkdir(dir, 0755) ? errno != EEXIST : chmod(dir, 0755))
		return error_errno(err, "cannot make %s", dir);
	return admin_check_place(path, geteuid(), err);
}

/* A daemon that was killed has left its socket behind. */
static int remove_stale(const struct sockaddr_un *address, struct error *err)
{
	const char *path = address->sun_path;
	struct stat st;
	bool stale;
	int fd;

	if (lstat(path, &st))
		return 0;
	if (!S_ISSOCK(st.st_mode))
		return error_set(err, "it exists, and is not a socket");
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return error_errno(err, "socket");
	stale = connect(fd, (const void *)address, sizeof(*address)) &&
		errno == ECONNREFUSED;
	close(fd);
	if (!stale)
		return error_set(err, "another daemon listens there");
	return unlink(path) ? error_errno(err, "cannot remove the old one") : 0;
}

static int admin_listen(struct admin *admin, const char *path,
			struct error *err)
{
	struct stat st;

	if (admin_address(&admin->address, path, err) ||
	    make_directory(path, err) || remove_stale(&admin->address, err))
		return -1;
	admin->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
			   0);
	if (admin->fd < 0 ||
	    bind(admin->fd, (void *)&admin->address, sizeof(admin->address)) ||
	    lstat(path, &st))
		return error_errno(err, "bind");
	admin->inode = st.st_ino;
	if (listen(admin->fd, SOMAXCONN) || chmod(path, 0666))
		return error_errno(err, "listen");
	admin->listening = event_new(admin->base, admin->fd,
				     EV_READ | EV_PERSIST, on_connection,
				     admin);
	admin->pause = evtimer_new(admin->base, on_pause_over, admin);
	if (!admin->listening || !admin->pause ||
	    event_add(admin->listening, NULL))
		return error_set(err, "out of memory");
	return 0;
}

struct admin *admin_open(struct event_base *base, const char *path,
			 unsigned int timeout_ms, struct error *err)
{
	struct admin *admin = calloc(1, sizeof(*admin));

	if (!admin) {
		error_set(err, "out of memory");
		return NULL;
	}
	admin->base = base;
	admin->timeout.tv_sec = timeout_ms / 1000;
	admin->timeout.tv_usec = timeout_ms % 1000 * 1000L;
	admin->fd = -1;
	if (!admin_listen(admin, path, err))
		return admin;
	error_prefix(err, "cannot listen on %s", path);
	admin_close(admin);
	return NULL;
}

int admin_add(struct admin *admin, const struct admin_command *commands,
	      void *arg, struct error *err)
{
	if (!admin)
		return 0;
	if (admin->table_count == TABLES_MAX)
		return error_set(err, "too many tables of commands");
	admin->tables[admin->table_count].commands = commands;
	admin->tables[admin->table_count++].arg = arg;
	return 0;
}

void admin_close(struct admin *admin)
{
	struct admin_client *client, *next;
	struct stat st;

	if (!admin)
		return;
	for (client = LIST_FIRST(&admin->clients); client; client = next) {
		next = LIST_NEXT(client, node);
		client_free(client);
	}
	if (admin->listening)
		event_free(admin->listening);
	if (admin->pause)
		event_free(admin->pause);
	if (admin->inode && !lstat(admin->address.sun_path, &st) &&
	    st.st_ino == admin->inode)
		unlink(admin->address.sun_path);
	if (admin->fd >= 0)
		close(admin->fd);
	free(admin);
}
