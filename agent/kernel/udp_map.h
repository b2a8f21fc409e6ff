/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Unchanged applications: mappings between UDP addresses and services. Each is
 * served like any application, through AF_BEST sockets.
 */
#ifndef BEST_KERNEL_UDP_MAP_H
#define BEST_KERNEL_UDP_MAP_H

#include <linux/best.h>

#include "base/address.h"
#include "base/config.h"

struct admin_request;
struct event_base;
struct timers;
struct udp_map;
struct udp_maps;

/* What a [service] says. Durations are in milliseconds, and 0 is the default. */
struct udp_mapping {
	const struct udp_kind *kind; /* NULL if it has no mapping. */
	char service[BEST_SERVICE_SIZE];
	struct address address;
	uint32_t limit; /* Of clients, or of flows. */
	uint64_t patience; /* How long one of them may be silent. */
	int confidentiality;
};

struct udp_kind {
	/* Whether a map for @old can go on as @new. No two may be so alike. */
	bool (*same)(const struct udp_mapping *old,
		     const struct udp_mapping *new);
	/* Sets errno on failure. */
	struct udp_map *(*open)(struct udp_maps *maps,
				const struct udp_mapping *mapping,
				struct error *err);
	/* The settings are now in force. @old is NULL if the map is new. */
	void (*update)(struct udp_map *map, const struct udp_mapping *old);
	void (*readable)(struct udp_map *map);
	void (*list)(struct udp_map *map, struct admin_request *request);
	void (*close)(struct udp_map *map);
};

/* Each kind embeds it, and sets @fd. */
struct udp_map {
	struct udp_map *next;
	struct udp_maps *maps;
	struct udp_mapping mapping;
	const struct udp_mapping *pending;
	bool in_force;
	int fd;
	struct event *event;
};

struct udp_maps {
	/* Set these first, and the rest to zero. */
	struct event_base *base;
	struct timers *timers;
	int family;

	struct udp_map *first;
	bool started;
};

/*
 * Makes all that @mapping needs and changes nothing, or fails with errno set.
 * Prepare each of the settings' mappings, then commit or abort while they last.
 */
int udp_maps_prepare(struct udp_maps *maps, const struct udp_mapping *mapping,
		     struct error *err);
void udp_maps_commit(struct udp_maps *maps);
void udp_maps_abort(struct udp_maps *maps);

/* Until this, datagrams wait in the sockets. */
void udp_maps_start(struct udp_maps *maps);
void udp_maps_close(struct udp_maps *maps);

/* The command "flows [SERVICE]". @arg is the struct udp_maps. */
void udp_maps_list(struct admin_request *request, void *arg);

/* The rest is for the kinds. They take this many datagrams at a turn. */
#define UDP_BATCH 32
#define UDP_PAYLOAD_MAX 65536

/* For the datagram in hand, on the event loop's thread. */
extern uint8_t udp_payload[UDP_PAYLOAD_MAX];

int udp_socket(int family);
bool udp_is_loopback(const struct address *address);

/* Why the last call on an AF_BEST socket failed. Returns @text. */
char *udp_best_error(int fd, char text[BEST_ERROR_SIZE]);

/* @peer is NULL on a UE. */
void udp_list_flow(struct admin_request *request, const struct udp_map *map,
		   const struct address *address, const char *peer,
		   uint32_t session, uint64_t last_used);

/* The field of each is the struct udp_mapping. */
config_parse_fn udp_parse_port, udp_parse_confidentiality, udp_parse_deliver;

/* clang-format off */

/* For the table of a UE's [service], whose @type has a mapping called udp. */
#define UDP_PORT_SETTINGS(type) \
	{ "udp", CONFIG_CUSTOM(type, udp, udp_parse_port) }, \
	{ "udp-clients", CONFIG_UINT(type, udp.limit, 1, 32) }, \
	{ "udp-wait", CONFIG_DURATION(type, udp.patience, 1, DAYS(1)) }, \
	{ "udp-confidentiality", \
	  CONFIG_CUSTOM(type, udp, udp_parse_confidentiality) }

/* The same for a server's. */
#define UDP_DELIVER_SETTINGS(type) \
	{ "deliver", CONFIG_CUSTOM(type, udp, udp_parse_deliver) }, \
	{ "deliver-flows", CONFIG_UINT(type, udp.limit, 1, 60000) }, \
	{ "deliver-idle", CONFIG_DURATION(type, udp.patience, 1, DURATION_MAX) }

/* clang-format on */

#endif
