// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/admin.h"
#include "base/error.h"
#include "base/log.h"
#include "base/timer.h"
#include "kernel/udp_map.h"

uint8_t udp_payload[UDP_PAYLOAD_MAX];

int udp_socket(int family)
{
	return socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

bool udp_is_loopback(const struct address *address)
{
	if (address->sa.sa_family == AF_INET6)
		return IN6_IS_ADDR_LOOPBACK(&address->in6.sin6_addr);
	return ntohl(address->in.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

char *udp_best_error(int fd, char text[BEST_ERROR_SIZE])
{
	socklen_t len = BEST_ERROR_SIZE;
	int error = errno;

	/* The module has no words of its own for a full buffer. */
	if (error == EAGAIN ||
	    getsockopt(fd, SOL_BEST, BEST_ERROR, text, &len) || !text[0])
		snprintf(text, BEST_ERROR_SIZE, "%s", strerror(error));
	errno = error;
	return text;
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct udp_map *map = arg;

	map->mapping.kind->readable(map);
}

static void map_close(struct udp_map **link)
{
	struct udp_map *map = *link;

	*link = map->next;
	if (map->event)
		event_free(map->event);
	close(map->fd);
	map->mapping.kind->close(map);
}

int udp_maps_prepare(struct udp_maps *maps, const struct udp_mapping *mapping,
		     struct error *err)
{
	struct udp_map **link = &maps->first, *map;

	for (; (map = *link); link = &map->next) {
		if (map->mapping.kind == mapping->kind &&
		    mapping->kind->same(&map->mapping, mapping)) {
			map->pending = mapping;
			return 0;
		}
	}
	map = mapping->kind->open(maps, mapping, err);
	if (!map)
		return -1;
	*link = map;
	map->maps = maps;
	map->mapping = *mapping;
	map->pending = mapping;
	map->event = event_new(maps->base, map->fd, EV_READ | EV_PERSIST,
			       on_readable, map);
	if (!map->event || (maps->started && event_add(map->event, NULL)))
		return error_errno(err, "cannot watch the socket");
	return 0;
}

void udp_maps_abort(struct udp_maps *maps)
{
	struct udp_map **link = &maps->first;

	while (*link) {
		(*link)->pending = NULL;
		if ((*link)->in_force)
			link = &(*link)->next;
		else
			map_close(link);
	}
}

void udp_maps_commit(struct udp_maps *maps)
{
	struct udp_map **link = &maps->first, *map;
	struct udp_mapping old;

	while (*link) {
		if ((*link)->pending)
			link = &(*link)->next;
		else
			map_close(link);
	}

	/* An update may look at what is pending for the others. */
	for (map = maps->first; map; map = map->next) {
		old = map->mapping;
		map->mapping = *map->pending;
		map->mapping.kind->update(map, map->in_force ? &old : NULL);
		map->in_force = true;
	}
	for (map = maps->first; map; map = map->next)
		map->pending = NULL;
}

void udp_maps_start(struct udp_maps *maps)
{
	maps->started = true;
	for (struct udp_map *map = maps->first; map; map = map->next) {
		if (event_add(map->event, NULL))
			log_error("[service %s]: cannot watch the socket",
				  map->mapping.service);
	}
}

void udp_maps_close(struct udp_maps *maps)
{
	while (maps->first)
		map_close(&maps->first);
}

void udp_list_flow(struct admin_request *request, const struct udp_map *map,
		   const struct address *address, const char *peer,
		   uint32_t session, uint64_t last_used)
{
	char where[ADDRESS_TEXT_SIZE], handle[16], idle[24];

	snprintf(handle, sizeof(handle), "%" PRIu32, session);
	snprintf(idle, sizeof(idle), "%" PRIu64,
		 map->maps->timers->now() - last_used);
	admin_line(request, "flow", map->mapping.service,
		   address_format(where, &address->sa), handle, idle, peer,
		   NULL);
}

void udp_maps_list(struct admin_request *request, void *arg)
{
	struct udp_maps *maps = arg;

	if (!request->privileged) {
		admin_fail(request, EPERM, "only root may list the flows");
		return;
	}
	for (struct udp_map *map = maps->first; map; map = map->next) {
		if (!request->count ||
		    !strcmp(request->args[0], map->mapping.service))
			map->mapping.kind->list(map, request);
	}
	admin_succeed(request);
}
