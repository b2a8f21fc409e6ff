/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the HTTP/1.1 and HTTP/2 servers do alike to take connections. */
#ifndef BEST_BASE_HTTP_LISTENER_H
#define BEST_BASE_HTTP_LISTENER_H

#include <event2/listener.h>
#include <sys/queue.h>

#include "base/http_server.h"

/* After this a client has to show its certificate again. */
#define HTTP_CONNECTION_LIFE_MS 300000

struct http_listener {
	LIST_ENTRY(http_listener) link;
	struct evconnlistener *inner;
	struct event *resume;
};

/* From now on libevent wipes what it frees. @listener starts as zeros. */
int http_listener_open(struct http_listener *listener, struct event_base *base,
		       const struct address *address,
		       evconnlistener_cb on_accept, void *arg,
		       struct error *err);

/* It need not be open. Whoever else has freed @inner first sets it to NULL. */
void http_listener_close(struct http_listener *listener);

/* The numbers of @options, with their defaults, and none of its strings. */
struct http_server_options
http_listener_limits(const struct http_server_options *options);

#endif
