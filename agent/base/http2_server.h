/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An HTTP/2 server on the event loop, for clients that have a certificate.
 * Our buffers, libevent's and nghttp2's are wiped when freed.
 */
#ifndef BEST_BASE_HTTP2_SERVER_H
#define BEST_BASE_HTTP2_SERVER_H

#include "base/http_server.h"

struct http2_server;

/* Of one connection. One that is reset counts until it has been answered. */
#define HTTP2_SERVER_STREAMS_MAX 128

/* All of this is valid until the reply. */
struct http2_request {
	char method[16];
	char path[256]; /* Without the query, and still escaped. */
	char type[128]; /* Content-Type, or empty. */
	char *body; /* Followed by a zero octet. */
	size_t body_len;
	char **names; /* As tls_names() gives them. */
	struct address source;
};

/* It must lead to exactly one http2_reply(), at once or later. */
typedef void http2_server_fn(void *arg, struct http2_request *request);

/*
 * The options need a certificate and a client_ca. The time-out is for the
 * handshake, for each request and for each reply.
 */
struct http2_server *
http2_server_open(struct event_base *base, const struct address *address,
		  const struct http_server_options *options,
		  http2_server_fn *handler, void *arg, struct error *err);

/* Reads the files again. Older connections take no new requests. */
int http2_server_configure(struct http2_server *server,
			   const struct http_server_options *options,
			   struct error *err);

/* Not from the handler. Outstanding requests still need their replies. */
void http2_server_close(struct http2_server *server);

/* Frees @request, also if its client has gone. @type may be NULL. */
void http2_reply(struct http2_request *request, int status, const char *type,
		 const void *body, size_t len);

#endif
