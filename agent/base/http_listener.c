// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/http_listener.h"

#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/wipe.h"

#define BACKLOG 128

/* evhttp keeps the argument of a listener's callbacks for itself. */
static LIST_HEAD(, http_listener) listeners;

static void resume(evutil_socket_t fd, short what, void *arg)
{
	struct http_listener *listener = arg;

	evconnlistener_enable(listener->inner);
}

/* With no descriptor to spare, the listener would stay readable and spin. */
static void on_accept_error(struct evconnlistener *inner, void *arg)
{
	static const struct timeval pause = { .tv_usec = 100000 };
	struct http_listener *listener;

	log_warn_limited("cannot accept a connection: %s", strerror(errno));
	LIST_FOREACH(listener, &listeners, link) {
		if (listener->inner == inner &&
		    !event_add(listener->resume, &pause))
			evconnlistener_disable(inner);
	}
}

int http_listener_open(struct http_listener *listener, struct event_base *base,
		       const struct address *address,
		       evconnlistener_cb on_accept, void *arg,
		       struct error *err)
{
	const unsigned int flags = LEV_OPT_CLOSE_ON_FREE |
				   LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE;
	char text[ADDRESS_TEXT_SIZE];

	/* These can free what malloc() gave libevent before now. */
	event_set_mem_functions(malloc, wiping_realloc, wiping_free);
	listener->resume = evtimer_new(base, resume, listener);
	if (!listener->resume)
		return error_set(err, "out of memory");
	LIST_INSERT_HEAD(&listeners, listener, link);
	address_format(text, &address->sa);
	listener->inner = evconnlistener_new_bind(base, on_accept, arg, flags,
						  BACKLOG, &address->sa,
						  (int)address->len);
	if (!listener->inner)
		return error_errno(err, "cannot listen on TCP address %s",
				   text);
	evconnlistener_set_error_cb(listener->inner, on_accept_error);
	return 0;
}

void http_listener_close(struct http_listener *listener)
{
	if (!listener->resume)
		return;
	if (listener->inner)
		evconnlistener_free(listener->inner);
	event_free(listener->resume);
	LIST_REMOVE(listener, link);
}

struct http_server_options
http_listener_limits(const struct http_server_options *options)
{
	return (struct http_server_options){
		.body_max = options->body_max ?: 16384,
		.connections_max = options->connections_max ?: 256,
		.source_connections_max = options->source_connections_max ?: 32,
		.timeout_ms = options->timeout_ms ?: 10000,
	};
}
