/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An HTTP/1.1 server on the event loop, plain or with TLS, in which no client
 * can take more than its share. libevent's buffers are wiped when freed.
 */
#ifndef BEST_BASE_HTTP_SERVER_H
#define BEST_BASE_HTTP_SERVER_H

#include <stdbool.h>
#include <stddef.h>

#include "base/address.h"

struct error;
struct event_base;
struct http_server;

#define HTTP_SERVER_HEADERS_MAX 8192 /* Octets, in one request. */

/* A NULL or a zero is the default. */
struct http_server_options {
	const char *certificate; /* Default: no TLS. */
	const char *key; /* Default: it is in the certificate's file. */
	const char *client_ca; /* Default: clients need no certificate. */
	size_t body_max; /* Default: 16 KiB. */
	/*
	 * At either limit, a newcomer takes the place of one that is not being
	 * answered: first of those that have yet to make a request.
	 */
	unsigned int connections_max; /* Default: 256. */
	unsigned int source_connections_max; /* For an address or /64: 32. */
	/*
	 * From a connection's start or last reply to the end of a request,
	 * handshake included; and again for the reply. Default: 10 s.
	 */
	unsigned int timeout_ms;
};

/* All of this is valid until the reply. */
struct http_request {
	const char *method; /* GET, POST, PUT or DELETE. */
	const char *target; /* As it was sent. */
	const char *path; /* Without the query, and still escaped. */
	const char *body; /* Followed by a zero octet. */
	size_t body_len;
	char **names; /* As tls_names() gives them; empty with no certificate. */
	struct address source;
};

/* It must lead to exactly one http_reply(), at once or later. */
typedef void http_server_fn(void *arg, struct http_request *request);

struct http_server *http_server_open(struct event_base *base,
				     const struct address *address,
				     const struct http_server_options *options,
				     http_server_fn *handler, void *arg,
				     struct error *err);

/* Says whether the options would do, and changes nothing. */
int http_server_check(const struct http_server_options *options,
		      struct error *err);

/* Reads the files again. Older connections serve at most one more request. */
int http_server_configure(struct http_server *server,
			  const struct http_server_options *options,
			  struct error *err);

/* Not from the handler. Outstanding requests still need their replies. */
void http_server_close(struct http_server *server);

/* Only while the handler runs. Returns the first such header, or NULL. */
const char *http_request_header(const struct http_request *request,
				const char *name);

/* Adds a header to the coming reply. A value with a line end makes it a 500. */
void http_reply_header(struct http_request *request, const char *name,
		       const char *value);

/* Frees @request, also if its client has gone. @type may be NULL. */
void http_reply(struct http_request *request, int status, const char *type,
		const void *body, size_t len);

#endif
