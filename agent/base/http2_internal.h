/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the HTTP/2 server's connections and its streams share. */
#ifndef BEST_BASE_HTTP2_INTERNAL_H
#define BEST_BASE_HTTP2_INTERNAL_H

#include <nghttp2/nghttp2.h>
#include <openssl/types.h>
#include <sys/queue.h>

#include "base/http2_server.h"
#include "base/http_listener.h"

struct http2_connection {
	TAILQ_ENTRY(http2_connection) link;
	struct http2_server *server;
	struct bufferevent *socket;
	struct event *timer, *flush;
	nghttp2_session *session; /* NULL during the handshake. */
	LIST_HEAD(, http2_stream) streams;
	unsigned int stream_count;
	struct address source;
	bool retiring;
};

struct http2_server {
	struct event_base *base;
	struct http_listener listener;
	struct http_server_options limits;
	SSL_CTX *tls;
	http2_server_fn *handler;
	void *arg;
	TAILQ_HEAD(, http2_connection) connections; /* Oldest first. */
};

/* Makes the session. Returns 0 or -1. */
int http2_streams_begin(struct http2_connection *connection);
void http2_streams_end(struct http2_connection *connection);

void http2_start_timer(struct event *timer, unsigned int ms);

#endif
