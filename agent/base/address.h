/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* IP socket addresses as text. */
#ifndef BEST_BASE_ADDRESS_H
#define BEST_BASE_ADDRESS_H

#include <net/if.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

struct error;

#define ADDRESS_TEXT_SIZE (INET6_ADDRSTRLEN + IF_NAMESIZE + sizeof("[]:65535"))

/* All zeros means no address. */
struct address {
	union {
		struct sockaddr sa;
		struct sockaddr_in in;
		struct sockaddr_in6 in6;
	};
	socklen_t len;
};

/*
 * Takes "host", "host:port", "v6", "[v6]" or "[v6]:port". The port is required
 * if @default_port is 0. A host name is resolved here and now, which may block.
 */
int address_parse(struct address *address, const char *text,
		  uint16_t default_port, struct error *err);

/* The same, but a host name is not resolved and gives no address. */
int address_parse_offline(struct address *address, const char *text,
			  uint16_t default_port, struct error *err);

bool address_equal(const struct address *a, const struct address *b);

/* One IPv4 address or IPv6 /64. Both are of the same family. */
bool address_same_source(const struct address *a, const struct address *b);

/* Returns @text. */
char *address_format(char text[ADDRESS_TEXT_SIZE], const struct sockaddr *sa);

#endif
