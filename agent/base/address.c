// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define HOST_SIZE 256
#define DIGITS "0123456789"

/* Leaves @port NULL if there is none. */
static int split(const char *text, char host[HOST_SIZE], const char **port)
{
	const char *end = strchr(text, ':');

	*port = NULL;
	if (*text == '[') {
		end = strchr(++text, ']');
		if (!end || (end[1] && end[1] != ':'))
			return -1;
		if (end[1])
			*port = end + 2;
	} else if (end && !strchr(end + 1, ':')) {
		*port = end + 1;
	} else {
		end = text + strlen(text);
	}
	if (end == text || end - text >= HOST_SIZE)
		return -1;
	memcpy(host, text, end - text);
	host[end - text] = '\0';
	return 0;
}

static int resolve(struct address *address, const char *host, struct error *err)
{
	struct addrinfo hints = { .ai_socktype = SOCK_DGRAM }, *found;
	struct in_addr v4;
	int ret;

	/* The resolver would take "10.1" for 10.0.0.1, and "010" for 8. */
	if (!host[strspn(host, DIGITS ".")] &&
	    inet_pton(AF_INET, host, &v4) != 1)
		return error_set(err, "\"%s\" is not an IPv4 address", host);
	if (strchr(host, ':'))
		hints.ai_flags = AI_NUMERICHOST;
	ret = getaddrinfo(host, NULL, &hints, &found);
	if (ret && hints.ai_flags)
		return error_set(err, "\"%s\" is not an IPv6 address", host);
	if (ret)
		return error_set(err, "cannot resolve \"%s\": %s", host,
				 gai_strerror(ret));
	memset(address, 0, sizeof(*address));
	memcpy(&address->in6, found->ai_addr, found->ai_addrlen);
	address->len = found->ai_addrlen;
	freeaddrinfo(found);
	return 0;
}

static int parse(struct address *address, const char *text,
		 uint16_t default_port, bool look_up, struct error *err)
{
	unsigned long number = default_port;
	char host[HOST_SIZE];
	const char *port;

	if (split(text, host, &port) || (!port && !default_port))
		return error_set(
			err, "\"%s\" is not HOST:PORT or [IPV6-ADDRESS]:PORT",
			text);
	if (port) {
		number = strtoul(port, NULL, 10);
		if (port[strspn(port, DIGITS)] || !number ||
		    number > UINT16_MAX)
			return error_set(err,
					 "port \"%s\" is not from 1 to 65535",
					 port);
	}
	if (!look_up && host[strspn(host, DIGITS ".")] && !strchr(host, ':')) {
		memset(address, 0, sizeof(*address));
		return 0;
	}
	if (resolve(address, host, err))
		return -1;
	if (address->sa.sa_family == AF_INET)
		address->in.sin_port = htons(number);
	else
		address->in6.sin6_port = htons(number);
	return 0;
}

bool address_same_source(const struct address *a, const struct address *b)
{
	const struct in6_addr *ip = &a->in6.sin6_addr;

	if (a->sa.sa_family == AF_INET)
		return a->in.sin_addr.s_addr == b->in.sin_addr.s_addr;
	return !memcmp(ip, &b->in6.sin6_addr,
		       IN6_IS_ADDR_V4MAPPED(ip) ? sizeof(*ip) : 8);
}

int address_parse(struct address *address, const char *text,
		  uint16_t default_port, struct error *err)
{
	return parse(address, text, default_port, true, err);
}

int address_parse_offline(struct address *address, const char *text,
			  uint16_t default_port, struct error *err)
{
	return parse(address, text, default_port, false, err);
}

char *address_format(char text[ADDRESS_TEXT_SIZE], const struct sockaddr *sa)
{
	char host[INET6_ADDRSTRLEN + IF_NAMESIZE], port[sizeof("65535")];
	int v6 = sa->sa_family == AF_INET6;
	socklen_t len = v6 ? sizeof(struct sockaddr_in6) :
			     sizeof(struct sockaddr_in);

	if ((!v6 && sa->sa_family != AF_INET) ||
	    getnameinfo(sa, len, host, sizeof(host), port, sizeof(port),
			NI_NUMERICHOST | NI_NUMERICSERV))
		snprintf(text, ADDRESS_TEXT_SIZE, "none");
	else
		snprintf(text, ADDRESS_TEXT_SIZE, v6 ? "[%s]:%s" : "%s:%s",
			 host, port);
	return text;
}

bool address_equal(const struct address *a, const struct address *b)
{
	return a->len == b->len && !memcmp(&a->sa, &b->sa, a->len);
}
