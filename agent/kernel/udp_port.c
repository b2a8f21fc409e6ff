// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A UE's local UDP port. Nothing in a reply says which client it is for, so
 * each client has a socket, and with it a session, of its own. There are no
 * timers: a client is looked at only when another needs its place.
 */
#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/error.h"
#include "base/log.h"
#include "base/timer.h"
#include "kernel/udp_map.h"

#define DEFAULT_CLIENTS 8
#define DEFAULT_WAIT_MS 30000
#define QUEUE_DATAGRAMS 64
#define QUEUE_OCTETS 65536

struct waiting {
	STAILQ_ENTRY(waiting) node;
	size_t len;
	uint8_t octets[];
};

/* Where a client is, and which of our addresses it expects replies from. */
struct route {
	struct address address;
	size_t control_len;
	_Alignas(struct cmsghdr) char control
		[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

struct port_client {
	TAILQ_ENTRY(port_client) node;
	struct port *port;
	struct route route;
	int fd;
	struct event *readable, *writable;
	uint64_t last_used;
	unsigned int unanswered;
	STAILQ_HEAD(, waiting) queue;
	size_t queued, queued_octets;
};

struct port {
	struct udp_map map;
	TAILQ_HEAD(, port_client) clients; /* Least recently used first. */
	unsigned int count;
};

#define port_of(base) container_of(base, struct port, map)

static void dequeue(struct port_client *client)
{
	struct waiting *first = STAILQ_FIRST(&client->queue);

	STAILQ_REMOVE_HEAD(&client->queue, node);
	client->queued--;
	client->queued_octets -= first->len;
	free(first);
}

static void client_free(struct port *port, struct port_client *client)
{
	TAILQ_REMOVE(&port->clients, client, node);
	port->count--;
	while (!STAILQ_EMPTY(&client->queue))
		dequeue(client);
	if (client->readable)
		event_free(client->readable);
	if (client->writable)
		event_free(client->writable);
	if (client->fd >= 0)
		close(client->fd);
	free(client);
}

static bool is_silent(const struct port_client *client)
{
	const struct udp_map *map = &client->port->map;

	return !client->queued &&
	       map->maps->timers->now() - client->last_used >=
		       (map->mapping.patience ?: DEFAULT_WAIT_MS);
}

static void touch(struct port_client *client)
{
	struct port *port = client->port;

	if (is_silent(client))
		client->unanswered = 0;
	client->last_used = port->map.maps->timers->now();
	TAILQ_REMOVE(&port->clients, client, node);
	TAILQ_INSERT_TAIL(&port->clients, client, node);
}

/* Returns the session's handle, or 0 if there is none. */
static uint32_t session_of(const struct port_client *client)
{
	struct best_info info = {};
	socklen_t len = sizeof(info);

	getsockopt(client->fd, SOL_BEST, BEST_INFO, &info, &len);
	return info.session;
}

static void report_loss(const struct port_client *client)
{
	char why[BEST_ERROR_SIZE], from[ADDRESS_TEXT_SIZE];

	udp_best_error(client->fd, why);
	log_warn_limited("[service %s]: lost what %s sent: %s",
			 client->port->map.mapping.service,
			 address_format(from, &client->route.address.sa), why);
}

static void on_writable(evutil_socket_t fd, short what, void *arg)
{
	struct port_client *client = arg;
	struct waiting *first;

	while ((first = STAILQ_FIRST(&client->queue))) {
		if (send(fd, first->octets, first->len, 0) >= 0) {
			touch(client);
			client->unanswered++;
		} else if (errno == EAGAIN || errno == ECONNRESET) {
			/* After a reset, the next send starts a handshake. */
			event_add(client->writable, NULL);
			return;
		} else {
			report_loss(client);
			if (!session_of(client)) {
				client_free(client->port, client);
				return;
			}
		}
		dequeue(client);
	}
	event_del(client->writable);
}

static void on_reply(evutil_socket_t fd, short what, void *arg)
{
	struct port_client *client = arg;
	struct iovec data = { .iov_base = udp_payload };
	struct msghdr message = {
		.msg_name = &client->route.address.sa,
		.msg_namelen = client->route.address.len,
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = client->route.control,
		.msg_controllen = client->route.control_len,
	};
	ssize_t len = 0;

	for (int i = 0; i < UDP_BATCH; i++) {
		len = recv(fd, udp_payload, sizeof(udp_payload), 0);
		if (len < 0)
			break;
		touch(client);
		client->unanswered -= !!client->unanswered;
		data.iov_len = len;
		if (sendmsg(client->port->map.fd, &message, 0) < 0)
			log_warn_limited("[service %s]: lost a reply: %s",
					 client->port->map.mapping.service,
					 strerror(errno));
	}
	if (len < 0 && errno != EAGAIN && errno != ECONNRESET) {
		report_loss(client);
		client_free(client->port, client);
	}
}

static int client_connect(struct port_client *client)
{
	const struct udp_map *map = &client->port->map;
	struct sockaddr_best to = { .sbest_family = map->maps->family };
	struct event_base *base = map->maps->base;
	int fd = udp_socket(map->maps->family);

	client->fd = fd;
	memcpy(to.sbest_service, map->mapping.service, BEST_SERVICE_SIZE);
	if (fd < 0 || setsockopt(fd, SOL_BEST, BEST_CONFIDENTIALITY,
				 &map->mapping.confidentiality, sizeof(int)))
		return -1;
	if (!connect(fd, (struct sockaddr *)&to, sizeof(to))) {
		/* What an old session has kept was meant for someone else. */
		for (int i = 0; i < UDP_BATCH && recv(fd, NULL, 0, 0) >= 0; i++)
			;
	} else if (errno != EINPROGRESS) {
		return -1;
	}
	client->readable = event_new(base, fd, EV_READ | EV_PERSIST, on_reply,
				     client);
	client->writable = event_new(base, fd, EV_WRITE | EV_PERSIST,
				     on_writable, client);
	if (!client->readable || !client->writable)
		return -1;
	return event_add(client->readable, NULL);
}

static struct port_client *client_new(struct port *port,
				      const struct route *route)
{
	struct port_client *client = calloc(1, sizeof(*client));

	if (!client)
		return NULL;
	client->port = port;
	client->route = *route;
	STAILQ_INIT(&client->queue);
	TAILQ_INSERT_TAIL(&port->clients, client, node);
	port->count++;
	if (!client_connect(client))
		return client;
	report_loss(client);
	client_free(port, client);
	return NULL;
}

/* Its address can be bound only once its socket is closed. */
static bool has_left(const struct port_client *client)
{
	const struct address *address = &client->route.address;
	bool unused;
	int fd;

	if (!udp_is_loopback(address))
		return false;
	fd = udp_socket(address->sa.sa_family);
	if (fd < 0)
		return false;
	unused = !bind(fd, &address->sa, address->len);
	close(fd);
	return unused;
}

/* Whose session a new client gets, if anyone's. The docs give the rule. */
static struct port_client *find_predecessor(struct port *port, bool full)
{
	struct port_client *client, *gone = NULL, *silent = NULL;

	TAILQ_FOREACH(client, &port->clients, node) {
		if (!has_left(client)) {
			if (!silent && is_silent(client))
				silent = client;
		} else if (is_silent(client) ||
			   (!client->unanswered && !client->queued)) {
			return client;
		} else if (!gone || client->queued < gone->queued) {
			gone = client;
		}
	}
	return full ? gone ?: silent : NULL;
}

static unsigned int port_limit(const struct port *port)
{
	return port->map.mapping.limit ?: DEFAULT_CLIENTS;
}

static struct port_client *find_client(struct port *port,
				       const struct route *route)
{
	bool full = port->count >= port_limit(port);
	char from[ADDRESS_TEXT_SIZE];
	struct port_client *client;

	TAILQ_FOREACH(client, &port->clients, node) {
		if (address_equal(&client->route.address, &route->address))
			return client;
	}
	client = find_predecessor(port, full);
	if (client) {
		client->unanswered = 0;
		return client;
	}
	if (!full)
		return client_new(port, route);
	log_warn_limited(
		"[service %s]: lost what %s sent: all %u \"udp-clients\" are busy",
		port->map.mapping.service,
		address_format(from, &route->address.sa), port->count);
	return NULL;
}

static void client_send(struct port_client *client, size_t len)
{
	struct waiting *waiting = NULL;

	touch(client);
	if (client->queued < QUEUE_DATAGRAMS &&
	    client->queued_octets + len <= QUEUE_OCTETS)
		waiting = malloc(sizeof(*waiting) + len);
	if (!waiting) {
		log_warn_limited(
			"[service %s]: lost a datagram: too many are waiting",
			client->port->map.mapping.service);
		return;
	}
	waiting->len = len;
	memcpy(waiting->octets, udp_payload, len);
	STAILQ_INSERT_TAIL(&client->queue, waiting, node);
	client->queued_octets += len;
	if (!client->queued++)
		on_writable(client->fd, EV_WRITE, client);
}

static void port_readable(struct udp_map *map)
{
	struct iovec data = { udp_payload, sizeof(udp_payload) };
	struct port_client *client;
	struct msghdr message;
	struct route route;
	ssize_t len;

	for (int i = 0; i < UDP_BATCH; i++) {
		route = (struct route){};
		message = (struct msghdr){
			.msg_name = &route.address.sa,
			.msg_namelen = sizeof(route.address.in6),
			.msg_iov = &data,
			.msg_iovlen = 1,
			.msg_control = route.control,
			.msg_controllen = sizeof(route.control),
		};
		len = recvmsg(map->fd, &message, 0);
		if (len < 0)
			return;
		route.address.len = message.msg_namelen;
		route.control_len = message.msg_controllen;
		client = find_client(port_of(map), &route);
		if (!client)
			continue;
		client->route = route;
		client_send(client, len);
	}
}

static int port_bind(int fd, const struct address *address)
{
	const int on = 1;

	if (address->sa.sa_family == AF_INET) {
		if (!address->in.sin_addr.s_addr &&
		    setsockopt(fd, IPPROTO_IP, IP_PKTINFO, &on, sizeof(on)))
			return -1;
	} else if (IN6_IS_ADDR_UNSPECIFIED(&address->in6.sin6_addr)) {
		if (setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on,
			       sizeof(on)) ||
		    setsockopt(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on,
			       sizeof(on)))
			return -1;
	}
	return bind(fd, &address->sa, address->len);
}

static struct udp_map *port_open(struct udp_maps *maps,
				 const struct udp_mapping *mapping,
				 struct error *err)
{
	int fd = udp_socket(mapping->address.sa.sa_family);
	char text[ADDRESS_TEXT_SIZE];
	struct port *port = NULL;

	address_format(text, &mapping->address.sa);
	if (fd >= 0 && !port_bind(fd, &mapping->address))
		port = calloc(1, sizeof(*port));
	if (!port) {
		error_errno(err, "cannot use UDP address %s", text);
		if (fd >= 0)
			close(fd);
		return NULL;
	}
	port->map.fd = fd;
	TAILQ_INIT(&port->clients);
	return &port->map;
}

static void port_trim(struct port *port, unsigned int limit)
{
	struct port_client *client = TAILQ_FIRST(&port->clients), *next;

	for (; client && port->count > limit; client = next) {
		next = TAILQ_NEXT(client, node);
		client_free(port, client);
	}
}

static void port_update(struct udp_map *map, const struct udp_mapping *old)
{
	const struct udp_mapping *new = &map->mapping;
	bool same = old && !strcmp(old->service, new->service) &&
		    old->confidentiality == new->confidentiality;
	char text[ADDRESS_TEXT_SIZE];

	port_trim(port_of(map), same ? port_limit(port_of(map)) : 0);
	if (!same && !udp_is_loopback(&new->address))
		log_warn(
			"[service %s]: %s is not a loopback address: whoever can reach it sends as this subscriber, and that hop is not protected",
			new->service, address_format(text, &new->address.sa));
}

static void port_list(struct udp_map *map, struct admin_request *request)
{
	struct port_client *client;

	TAILQ_FOREACH(client, &port_of(map)->clients, node)
		udp_list_flow(request, map, &client->route.address, NULL,
			      session_of(client), client->last_used);
}

static void port_close(struct udp_map *map)
{
	port_trim(port_of(map), 0);
	free(port_of(map));
}

static bool port_same(const struct udp_mapping *old,
		      const struct udp_mapping *new)
{
	return address_equal(&old->address, &new->address);
}

int udp_parse_port(void *field, const struct config_value *value,
		   struct error *err)
{
	static const struct udp_kind kind = {
		.same = port_same,
		.open = port_open,
		.update = port_update,
		.readable = port_readable,
		.list = port_list,
		.close = port_close,
	};
	struct udp_mapping *mapping = field;

	mapping->kind = &kind;
	return address_parse(&mapping->address, value->text, 0, err);
}

int udp_parse_confidentiality(void *field, const struct config_value *value,
			      struct error *err)
{
	static const char *const names[] = {
		[BEST_CONFIDENTIALITY_REQUIRED] = "required",
		[BEST_CONFIDENTIALITY_PREFERRED] = "preferred",
		[BEST_CONFIDENTIALITY_NONE] = "none",
	};
	struct udp_mapping *mapping = field;

	mapping->confidentiality = config_choice(value->text, "confidentiality",
						 names, ARRAY_SIZE(names), err);
	return mapping->confidentiality < 0 ? -1 : 0;
}
