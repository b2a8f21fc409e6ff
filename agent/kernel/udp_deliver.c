// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Delivery of a service to a UDP server. Each session gets a connected UDP
 * socket, a flow, so the server tells subscribers apart by their source ports.
 */
#include <errno.h>
#include <event2/event.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/error.h"
#include "base/log.h"
#include "base/table.h"
#include "base/timer.h"
#include "kernel/udp_map.h"

#define DEFAULT_FLOWS 1024
#define DEFAULT_IDLE_MS 3600000
#define FLOWS_PER_SUBSCRIBER 64
#define SPARE_DESCRIPTORS 1024
#define SOCKET_BUFFER (4 << 20)

/* Longer than a CoAP exchange can last: RFC 7252 4.8.2. */
#define PORT_REST_SECONDS 250
#define PORT_TRIES 16

struct flow {
	struct table_node by_peer;
	TAILQ_ENTRY(flow) node;
	struct delivery *delivery;
	char peer[BEST_PEER_SIZE];
	uint32_t session;
	struct address source;
	int fd;
	struct event *readable;
	uint64_t last_used;
};

struct delivery {
	struct udp_map map;
	struct hash_key key;
	struct table by_peer;
	TAILQ_HEAD(, flow) flows; /* Least recently used first. */
	size_t limit;
	struct timer expiry;
};

#define delivery_of(base) container_of(base, struct delivery, map)

/* The second from which each port has been unused for long enough. */
static uint32_t rested_at[UINT16_MAX + 1];

static uint64_t now(const struct delivery *delivery)
{
	return delivery->map.maps->timers->now();
}

static void flow_free(struct delivery *delivery, struct flow *flow)
{
	rested_at[flow->source.in.sin_port] = now(delivery) / 1000 +
					      PORT_REST_SECONDS;
	TAILQ_REMOVE(&delivery->flows, flow, node);
	table_remove(&delivery->by_peer, &flow->by_peer);
	if (flow->readable)
		event_free(flow->readable);
	close(flow->fd);
	free(flow);
}

static void trim(struct delivery *delivery, size_t limit)
{
	struct flow *flow = TAILQ_FIRST(&delivery->flows), *next;

	for (; flow && delivery->by_peer.count > limit; flow = next) {
		next = TAILQ_NEXT(flow, node);
		flow_free(delivery, flow);
	}
}

static void expire(struct timer *timer)
{
	struct delivery *delivery = container_of(timer, struct delivery,
						 expiry);
	uint64_t idle = delivery->map.mapping.patience ?: DEFAULT_IDLE_MS;
	struct flow *flow = TAILQ_FIRST(&delivery->flows), *next;
	uint64_t time = now(delivery);

	for (; flow && flow->last_used + idle <= time; flow = next) {
		next = TAILQ_NEXT(flow, node);
		flow_free(delivery, flow);
	}
	if (flow)
		timer_start(delivery->map.maps->timers, timer,
			    flow->last_used + idle - time, expire);
}

static void watch_idle(struct delivery *delivery)
{
	timer_start(delivery->map.maps->timers, &delivery->expiry, 0, expire);
}

static void touch(struct flow *flow)
{
	flow->last_used = now(flow->delivery);
	TAILQ_REMOVE(&flow->delivery->flows, flow, node);
	TAILQ_INSERT_TAIL(&flow->delivery->flows, flow, node);
}

static void report_failure(const struct delivery *delivery)
{
	const struct udp_mapping *mapping = &delivery->map.mapping;
	const char *why = strerror(errno);
	char to[ADDRESS_TEXT_SIZE];

	log_warn_limited("[service %s]: cannot deliver to %s: %s",
			 mapping->service,
			 address_format(to, &mapping->address.sa), why);
}

static void on_reply(evutil_socket_t fd, short what, void *arg)
{
	struct flow *flow = arg;
	const struct udp_map *map = &flow->delivery->map;
	struct sockaddr_best to = { .sbest_family = map->maps->family,
				    .sbest_session = flow->session };
	char why[BEST_ERROR_SIZE];
	ssize_t len;

	memcpy(to.sbest_peer, flow->peer, BEST_PEER_SIZE);
	for (int i = 0; i < UDP_BATCH; i++) {
		len = recv(fd, udp_payload, sizeof(udp_payload), 0);
		if (len < 0) {
			if (errno != EAGAIN)
				report_failure(flow->delivery);
			return;
		}
		if (sendto(map->fd, udp_payload, len, 0, (struct sockaddr *)&to,
			   sizeof(to)) >= 0)
			touch(flow);
		else
			log_warn_limited("[service %s]: lost a reply to %s: %s",
					 map->mapping.service, flow->peer,
					 udp_best_error(map->fd, why));
	}
}

static int connect_any(const struct address *to, struct address *source)
{
	int fd = udp_socket(to->sa.sa_family), error;

	if (fd < 0)
		return -1;
	source->len = sizeof(source->in6);
	if (connect(fd, &to->sa, to->len) ||
	    getsockname(fd, &source->sa, &source->len)) {
		error = errno;
		close(fd);
		errno = error;
		return -1;
	}

	/* It had a port for a moment before it had a peer. */
	for (int i = 0; i < UDP_BATCH && recv(fd, NULL, 0, 0) >= 0; i++)
		;
	return fd;
}

/* A late reply to another subscriber's old port must not find this one. */
static int connect_rested(const struct delivery *delivery,
			  struct address *source)
{
	for (int tries = 1;; tries++) {
		int fd = connect_any(&delivery->map.mapping.address, source);

		if (fd < 0 || tries == PORT_TRIES ||
		    rested_at[source->in.sin_port] <= now(delivery) / 1000)
			return fd;
		close(fd);
	}
}

static void make_room(struct delivery *delivery, size_t limit)
{
	log_info_limited(
		"[service %s]: %zu flows is the most; the least recently used goes",
		delivery->map.mapping.service, limit);
	trim(delivery, limit - 1);
}

static struct flow *flow_new(struct delivery *delivery,
			     const struct sockaddr_best *from, uint32_t hash)
{
	struct flow *flow = calloc(1, sizeof(*flow));

	if (!flow)
		return NULL;
	if (delivery->by_peer.count >= delivery->limit)
		make_room(delivery, delivery->limit);
	flow->fd = connect_rested(delivery, &flow->source);

	/* EAGAIN means that the host has no port left. */
	if (flow->fd < 0 && delivery->by_peer.count &&
	    (errno == EAGAIN || errno == EMFILE || errno == ENFILE)) {
		make_room(delivery, delivery->by_peer.count);
		flow->fd = connect_rested(delivery, &flow->source);
	}
	if (flow->fd < 0) {
		report_failure(delivery);
		free(flow);
		return NULL;
	}
	flow->delivery = delivery;
	flow->session = from->sbest_session;
	memcpy(flow->peer, from->sbest_peer, BEST_PEER_SIZE);
	table_add(&delivery->by_peer, &flow->by_peer, hash);
	TAILQ_INSERT_TAIL(&delivery->flows, flow, node);
	flow->readable = event_new(delivery->map.maps->base, flow->fd,
				   EV_READ | EV_PERSIST, on_reply, flow);
	if (!flow->readable || event_add(flow->readable, NULL)) {
		report_failure(delivery);
		flow_free(delivery, flow);
		return NULL;
	}
	if (!timer_running(&delivery->expiry))
		watch_idle(delivery);
	return flow;
}

static bool has_session(const struct flow *flow)
{
	struct best_info info = { .session = flow->session };
	socklen_t len = sizeof(info);

	return !getsockopt(flow->delivery->map.fd, SOL_BEST, BEST_INFO, &info,
			   &len);
}

static struct flow *find_flow(struct delivery *delivery,
			      const struct sockaddr_best *from)
{
	uint32_t hash = hash_octets(&delivery->key, from->sbest_peer,
				    strlen(from->sbest_peer));
	struct table_node *node = table_first(&delivery->by_peer, hash);
	struct flow *flow, *oldest = NULL;
	char source[ADDRESS_TEXT_SIZE];
	unsigned int count = 0;

	for (; node; node = table_next(node)) {
		flow = container_of(node, struct flow, by_peer);
		if (strcmp(flow->peer, from->sbest_peer) != 0)
			continue;
		if (flow->session == from->sbest_session)
			return flow;
		if (!oldest || flow->last_used < oldest->last_used)
			oldest = flow;
		count++;
	}

	/* With several, nothing says which one the new session continues. */
	if (count == 1 && !has_session(oldest)) {
		oldest->session = from->sbest_session;
		return oldest;
	}
	if (count >= FLOWS_PER_SUBSCRIBER)
		flow_free(delivery, oldest);
	flow = flow_new(delivery, from, hash);
	if (flow)
		log_debug("[service %s]: %s is %s",
			  delivery->map.mapping.service,
			  address_format(source, &flow->source.sa), flow->peer);
	return flow;
}

static void delivery_readable(struct udp_map *map)
{
	struct sockaddr_best from = {};
	socklen_t from_len;
	struct flow *flow;
	ssize_t len;

	for (int i = 0; i < UDP_BATCH; i++) {
		from_len = sizeof(from);
		len = recvfrom(map->fd, udp_payload, sizeof(udp_payload), 0,
			       (struct sockaddr *)&from, &from_len);
		if (len < 0)
			return;
		flow = find_flow(delivery_of(map), &from);
		if (!flow)
			continue;
		touch(flow);

		/* The first failure may be that of an earlier datagram. */
		for (int tries = 0;
		     tries < 2 && send(flow->fd, udp_payload, len, 0) < 0;
		     tries++)
			report_failure(delivery_of(map));
	}
}

static void enlarge_buffer(int fd, int forced, int plain)
{
	const int size = SOCKET_BUFFER;

	if (setsockopt(fd, SOL_SOCKET, forced, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, plain, &size, sizeof(size));
}

static struct udp_map *delivery_open(struct udp_maps *maps,
				     const struct udp_mapping *mapping,
				     struct error *err)
{
	struct sockaddr_best name = { .sbest_family = maps->family };
	struct delivery *delivery = calloc(1, sizeof(*delivery));
	int fd = udp_socket(maps->family), error;
	char why[BEST_ERROR_SIZE];

	memcpy(name.sbest_service, mapping->service, BEST_SERVICE_SIZE);
	if (delivery && fd >= 0 &&
	    !bind(fd, (struct sockaddr *)&name, sizeof(name)) &&
	    RAND_bytes((void *)&delivery->key, sizeof(delivery->key)) == 1 &&
	    !table_init(&delivery->by_peer)) {
		enlarge_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF);
		enlarge_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF);
		delivery->map.fd = fd;
		TAILQ_INIT(&delivery->flows);
		return &delivery->map;
	}
	error = errno;
	error_set(err, "cannot deliver: %s",
		  error == EADDRINUSE ? "a server has bound the service" :
					udp_best_error(fd, why));
	if (fd >= 0)
		close(fd);
	free(delivery);
	errno = error;
	return NULL;
}

/* Returns how many flows there may be in all, after asking for @wanted. */
static uint64_t descriptors_for(uint64_t wanted)
{
	struct rlimit limit, raised;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return wanted;
	raised = limit;
	raised.rlim_cur = wanted + SPARE_DESCRIPTORS;
	if (raised.rlim_cur > limit.rlim_max)
		raised.rlim_cur = limit.rlim_max;
	if (raised.rlim_cur > limit.rlim_cur &&
	    !setrlimit(RLIMIT_NOFILE, &raised))
		limit = raised;
	if (limit.rlim_cur / 2 < SPARE_DESCRIPTORS)
		return limit.rlim_cur / 2;
	return limit.rlim_cur - SPARE_DESCRIPTORS;
}

/* Where descriptors are short, every service gives up the same share. */
static size_t flow_limit(const struct udp_map *map)
{
	uint64_t own = map->mapping.limit ?: DEFAULT_FLOWS, all = own, room;
	const struct udp_map *other;

	for (other = map->maps->first; other; other = other->next) {
		if (other != map)
			all += other->pending->limit ?: DEFAULT_FLOWS;
	}
	room = descriptors_for(all);
	if (room >= all)
		return own;
	room = own * room / all ?: 1;
	log_warn(
		"[service %s]: the limit on open files leaves room for %llu flows, not %llu",
		map->mapping.service, (unsigned long long)room,
		(unsigned long long)own);
	return room;
}

static void delivery_update(struct udp_map *map, const struct udp_mapping *old)
{
	struct delivery *delivery = delivery_of(map);
	bool same = old && address_equal(&old->address, &map->mapping.address);

	delivery->limit = flow_limit(map);
	trim(delivery, same ? delivery->limit : 0);
	watch_idle(delivery);
}

static void delivery_list(struct udp_map *map, struct admin_request *request)
{
	struct flow *flow;

	TAILQ_FOREACH(flow, &delivery_of(map)->flows, node)
		udp_list_flow(request, map, &flow->source, flow->peer,
			      flow->session, flow->last_used);
}

static void delivery_close(struct udp_map *map)
{
	struct delivery *delivery = delivery_of(map);

	trim(delivery, 0);
	timer_stop(map->maps->timers, &delivery->expiry);
	table_free(&delivery->by_peer);
	free(delivery);
}

static bool delivery_same(const struct udp_mapping *old,
			  const struct udp_mapping *new)
{
	return !strcmp(old->service, new->service);
}

int udp_parse_deliver(void *field, const struct config_value *value,
		      struct error *err)
{
	static const struct udp_kind kind = {
		.same = delivery_same,
		.open = delivery_open,
		.update = delivery_update,
		.readable = delivery_readable,
		.list = delivery_list,
		.close = delivery_close,
	};
	static const char scheme[] = "udp:";
	struct udp_mapping *mapping = field;

	if (strncasecmp(value->text, scheme, sizeof(scheme) - 1) != 0)
		return error_set(err, "\"%s\" is not udp:HOST:PORT",
				 value->text);
	mapping->kind = &kind;
	return address_parse(&mapping->address,
			     value->text + sizeof(scheme) - 1, 0, err);
}
