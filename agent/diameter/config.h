/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The settings of Diameter. The structures start zeroed and hold no pointers. */
#ifndef BEST_DIAMETER_CONFIG_H
#define BEST_DIAMETER_CONFIG_H

#include <limits.h>

#include "base/address.h"
#include "base/config.h"

#define DIAMETER_NAME_SIZE 256
#define DIAMETER_LINK_PEERS 4
#define DIAMETER_CLIENTS_MAX 64

/* [diameter]: this process, whichever applications it has. */
struct diameter_config {
	char identity[DIAMETER_NAME_SIZE];
	char realm[DIAMETER_NAME_SIZE];
	char ca[PATH_MAX];
	char certificate[PATH_MAX];
	char key[PATH_MAX];
	unsigned int reconnect;
	unsigned int watchdog;
};

struct diameter_transport {
	bool sctp;
	bool plain; /* Without TLS. */
};

struct diameter_peer_config {
	char name[DIAMETER_NAME_SIZE];
	struct address address; /* Port 1 stands for the default. */
};

/* A client's section, such as [s6a]: where its requests go. */
struct diameter_link_config {
	struct diameter_peer_config peers[DIAMETER_LINK_PEERS];
	unsigned int peer_count;
	char realm[DIAMETER_NAME_SIZE];
	char host[DIAMETER_NAME_SIZE];
	struct diameter_transport transport;
	unsigned int timeout;
	unsigned int max_pending;
};

struct diameter_names {
	char names[DIAMETER_CLIENTS_MAX][DIAMETER_NAME_SIZE];
	unsigned int count;
};

/* Part of a server's section. */
struct diameter_server_config {
	struct address listen; /* Port 1 stands for the default. */
	struct diameter_transport transport;
	struct diameter_names clients;
};

extern const struct config_setting diameter_settings[];
extern const struct config_setting diameter_link_settings[];

config_parse_fn diameter_parse_transport, diameter_parse_tls,
	diameter_parse_names;

/* Checks that [diameter] has what the section called @section needs. */
int diameter_config_check(const struct diameter_config *config,
			  const struct diameter_transport *transport,
			  const char *section, struct error *err);

/* @address, with the transport's port if it was given none. */
struct address diameter_address(const struct address *address,
				const struct diameter_transport *transport);

bool diameter_names_have(const struct diameter_names *names, const char *name);

#define DIAMETER_NO_PORT 1

/* clang-format off */
/* NOLINTBEGIN(bugprone-macro-parentheses) */

#define DIAMETER_TRANSPORT_SETTINGS(type, member) \
	{ "transport", CONFIG_CUSTOM(type, member, diameter_parse_transport) }, \
	{ "tls", CONFIG_CUSTOM(type, member, diameter_parse_tls) }

/* For a @type with a struct diameter_server_config @member. */
#define DIAMETER_SERVER_SETTINGS(type, member) \
	{ "listen", CONFIG_ADDRESS(type, member.listen, DIAMETER_NO_PORT), \
	  .required = true }, \
	{ "clients", CONFIG_CUSTOM(type, member.clients, diameter_parse_names), \
	  .required = true }, \
	DIAMETER_TRANSPORT_SETTINGS(type, member.transport)

/* NOLINTEND(bugprone-macro-parentheses) */
/* clang-format on */

#endif
