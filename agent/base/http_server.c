// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/http_server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/http.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "base/alarm.h"
#include "base/error.h"
#include "base/http_listener.h"
#include "base/log.h"
#include "base/tls.h"
#include "base/wipe.h"

#define TLS_RECORD_MAX 16384

struct exchange {
	struct http_request request;
	struct connection *connection; /* Both are NULL once that has gone. */
	struct evhttp_request *inner;
	bool bad_header;
};

struct connection {
	TAILQ_ENTRY(connection) link;
	struct http_server *server;
	struct bufferevent *stream; /* We hold a reference. */
	struct evhttp_connection *inner; /* NULL until it is admitted. */
	struct evbuffer_cb_entry *meter;
	struct event *timer;
	struct exchange *exchange;
	struct address source;
	uint64_t expires;
	bool served, flooded;
};

struct http_server {
	struct event_base *base;
	struct evhttp *http;
	struct http_listener listener;
	struct http_server_options limits;
	SSL_CTX *tls;
	http_server_fn *handler;
	void *arg;
	TAILQ_HEAD(, connection) connections; /* Longest unheard first. */
};

static void restart_clock(struct connection *connection)
{
	unsigned int ms = connection->server->limits.timeout_ms;
	struct timeval delay = { ms / 1000, ms % 1000 * 1000L };

	event_add(connection->timer, &delay);
}

static void log_refusal(const struct connection *connection, const char *why)
{
	char source[ADDRESS_TEXT_SIZE];

	log_warn_limited("dropped a connection from %s: %s",
			 address_format(source, &connection->source.sa), why);
}

static void log_tls_failure(const struct connection *connection)
{
	SSL *ssl = bufferevent_openssl_get_ssl(connection->stream);
	unsigned long code, first = 0;

	if (!ssl || connection->served)
		return;
	while ((code = bufferevent_get_openssl_error(connection->stream))) {
		if (ERR_GET_LIB(code) == ERR_LIB_SSL)
			first = code;
	}
	if (SSL_get_verify_result(ssl) != X509_V_OK)
		log_refusal(connection, X509_verify_cert_error_string(
						SSL_get_verify_result(ssl)));
	else if (first && ERR_reason_error_string(first))
		log_refusal(connection, ERR_reason_error_string(first));
}

static void forget(struct connection *connection)
{
	struct exchange *exchange = connection->exchange;

	if (exchange) {
		/* evhttp frees the request unless it has disowned it. */
		if (!evhttp_request_get_connection(exchange->inner))
			evhttp_request_free(exchange->inner);
		exchange->inner = NULL;
		exchange->connection = NULL;
	}
	TAILQ_REMOVE(&connection->server->connections, connection, link);
	if (connection->meter)
		evbuffer_remove_cb_entry(
			bufferevent_get_input(connection->stream),
			connection->meter);
	bufferevent_decref(connection->stream);
	event_free(connection->timer);
	free(connection);
}

static void on_closed(struct evhttp_connection *inner, void *arg)
{
	log_tls_failure(arg);
	forget(arg);
}

static void cut_off(struct connection *connection, const char *why)
{
	if (why)
		log_refusal(connection, why);
	evhttp_connection_free(connection->inner);
}

/* Refusing the newest would let a few idle sockets keep everybody out. */
static bool make_room(struct http_server *server, const struct address *source,
		      unsigned int limit)
{
	struct connection *other, *victim = NULL;
	unsigned int count = 0;

	TAILQ_FOREACH(other, &server->connections, link) {
		if (!other->inner ||
		    (source && !address_same_source(source, &other->source)))
			continue;
		count++;
		if (!other->exchange &&
		    (!victim || (victim->served && !other->served)))
			victim = other;
	}
	if (count < limit)
		return true;
	if (victim)
		cut_off(victim, victim->served ? NULL : "there are too many");
	return victim;
}

/* evhttp puts no bound on some lines, such as a chunk's size. */
static void on_input(struct evbuffer *input,
		     const struct evbuffer_cb_info *info, void *arg)
{
	struct connection *connection = arg;

	if (evbuffer_get_length(input) <= connection->server->limits.body_max +
						  HTTP_SERVER_HEADERS_MAX +
						  2UL * TLS_RECORD_MAX)
		return;
	connection->flooded = true;
	event_active(connection->timer, EV_TIMEOUT, 0);
}

/* libevent 2.1 has no call for a new connection, but it is the argument here. */
static void admit(struct connection *connection)
{
	int fd = bufferevent_getfd(connection->stream), one = 1;
	struct http_server *server = connection->server;
	struct address *source = &connection->source;
	void *inner;
	bool room;

	bufferevent_getcb(connection->stream, NULL, NULL, NULL, &inner);
	if (!inner) {
		forget(connection);
		return;
	}
	source->len = sizeof(source->in6);
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &one, sizeof(one));
	connection->meter =
		evbuffer_add_cb(bufferevent_get_input(connection->stream),
				on_input, connection);
	if (!connection->meter || getpeername(fd, &source->sa, &source->len)) {
		forget(connection);
		evhttp_connection_free(inner);
		return;
	}
	room = make_room(server, source,
			 server->limits.source_connections_max) &&
	       make_room(server, NULL, server->limits.connections_max);
	connection->inner = inner;
	evhttp_connection_set_closecb(inner, on_closed, connection);
	if (room)
		restart_clock(connection);
	else
		cut_off(connection, "there are too many");
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct connection *connection = arg;

	if (!connection->inner)
		admit(connection);
	else if (connection->flooded)
		cut_off(connection, "it sends too much");
	else
		cut_off(connection,
			connection->served ? NULL : "it is too slow");
}

/* After a NULL, evhttp goes on without TLS, and on_request() serves nothing. */
static struct bufferevent *on_accept(struct event_base *base, void *arg)
{
	struct connection *connection = calloc(1, sizeof(*connection));
	struct http_server *server = arg;
	SSL *ssl;

	if (!connection)
		return NULL;
	connection->timer = evtimer_new(base, on_timer, connection);
	if (!connection->timer)
		goto fail;
	if (!server->tls)
		connection->stream =
			bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
	else if ((ssl = SSL_new(server->tls)))
		connection->stream = bufferevent_openssl_socket_new(
			base, -1, ssl, BUFFEREVENT_SSL_ACCEPTING,
			BEV_OPT_CLOSE_ON_FREE);
	if (!connection->stream)
		goto fail;
	bufferevent_incref(connection->stream);
	connection->server = server;
	connection->expires = now_ms() + HTTP_CONNECTION_LIFE_MS;
	TAILQ_INSERT_TAIL(&server->connections, connection, link);
	event_active(connection->timer, EV_TIMEOUT, 0);
	return connection->stream;
fail:
	if (connection->timer)
		event_free(connection->timer);
	free(connection);
	return NULL;
}

static void exchange_free(struct exchange *exchange)
{
	if (!exchange)
		return;
	free((void *)exchange->request.target);
	free((void *)exchange->request.path);
	wiping_free((void *)exchange->request.body);
	tls_names_free(exchange->request.names);
	free(exchange);
}

static const char *method_name(enum evhttp_cmd_type type)
{
	switch (type) {
	case EVHTTP_REQ_GET:
		return "GET";
	case EVHTTP_REQ_POST:
		return "POST";
	case EVHTTP_REQ_PUT:
		return "PUT";
	default:
		return "DELETE";
	}
}

static struct exchange *exchange_new(struct connection *connection,
				     struct evhttp_request *inner)
{
	const char *path =
		evhttp_uri_get_path(evhttp_request_get_evhttp_uri(inner));
	struct evbuffer *input = evhttp_request_get_input_buffer(inner);
	SSL *ssl = bufferevent_openssl_get_ssl(connection->stream);
	struct exchange *exchange = calloc(1, sizeof(*exchange));
	size_t len = evbuffer_get_length(input);
	struct http_request *request;
	char *body;

	if (!exchange)
		return NULL;
	body = calloc(1, len + 1);
	request = &exchange->request;
	*request = (struct http_request){
		.method = method_name(evhttp_request_get_command(inner)),
		.target = strdup(evhttp_request_get_uri(inner)),
		.path = strdup(path ? path : ""),
		.body = body,
		.body_len = len,
		.names = tls_names(ssl ? SSL_get0_peer_certificate(ssl) : NULL),
		.source = connection->source,
	};
	if (!request->target || !request->path || !body || !request->names) {
		exchange_free(exchange);
		return NULL;
	}
	evbuffer_remove(input, body, len);
	exchange->connection = connection;
	exchange->inner = inner;
	return exchange;
}

static void on_request(struct evhttp_request *inner, void *arg)
{
	struct http_server *server = arg;
	struct connection *connection;

	TAILQ_FOREACH(connection, &server->connections, link) {
		if (connection->inner == evhttp_request_get_connection(inner))
			break;
	}
	if (connection)
		connection->exchange = exchange_new(connection, inner);
	if (!connection || !connection->exchange) {
		evhttp_send_error(inner, HTTP_SERVUNAVAIL, NULL);
		return;
	}
	connection->served = true;
	TAILQ_REMOVE(&server->connections, connection, link);
	TAILQ_INSERT_TAIL(&server->connections, connection, link);
	restart_clock(connection);
	server->handler(server->arg, &connection->exchange->request);
}

const char *http_request_header(const struct http_request *request,
				const char *name)
{
	const struct exchange *exchange = (const struct exchange *)request;

	return evhttp_find_header(
		evhttp_request_get_input_headers(exchange->inner), name);
}

void http_reply_header(struct http_request *request, const char *name,
		       const char *value)
{
	struct exchange *exchange = (struct exchange *)request;

	if (exchange->inner &&
	    (strpbrk(value, "\r\n") ||
	     evhttp_add_header(
		     evhttp_request_get_output_headers(exchange->inner), name,
		     value)))
		exchange->bad_header = true;
}

void http_reply(struct http_request *request, int status, const char *type,
		const void *body, size_t len)
{
	struct exchange *exchange = (struct exchange *)request;
	struct connection *connection = exchange->connection;
	struct evhttp_request *inner = exchange->inner;

	if (connection) {
		if (type)
			http_reply_header(request, "Content-Type", type);
		if (now_ms() >= connection->expires)
			http_reply_header(request, "Connection", "close");
		connection->exchange = NULL;
		restart_clock(connection);
		if (exchange->bad_header ||
		    (len &&
		     evbuffer_add(evhttp_request_get_output_buffer(inner), body,
				  len)))
			evhttp_send_error(inner, HTTP_INTERNAL, NULL);
		else
			evhttp_send_reply(inner, status, NULL, NULL);
	}
	exchange_free(exchange);
}

static int load_tls(const struct http_server_options *options, SSL_CTX **tls,
		    struct error *err)
{
	*tls = NULL;
	if (!options->certificate && (options->key || options->client_ca))
		return error_set(err, "TLS needs a certificate");
	if (!options->certificate)
		return 0;
	*tls = tls_server_context(options->certificate,
				  options->key ?: options->certificate,
				  options->client_ca, err);
	return *tls ? 0 : -1;
}

int http_server_check(const struct http_server_options *options,
		      struct error *err)
{
	SSL_CTX *tls;
	int ret = load_tls(options, &tls, err);

	SSL_CTX_free(tls);
	return ret;
}

int http_server_configure(struct http_server *server,
			  const struct http_server_options *options,
			  struct error *err)
{
	struct connection *connection;
	SSL_CTX *tls;

	if (load_tls(options, &tls, err))
		return -1;
	SSL_CTX_free(server->tls);
	server->tls = tls;
	server->limits = http_listener_limits(options);
	evhttp_set_max_body_size(server->http,
				 (ssize_t)server->limits.body_max);
	TAILQ_FOREACH(connection, &server->connections, link)
		connection->expires = 0;
	return 0;
}

static int start(struct http_server *server, const struct address *address,
		 struct error *err)
{
	struct http_listener *listener = &server->listener;

	evhttp_set_max_headers_size(server->http, HTTP_SERVER_HEADERS_MAX);
	evhttp_set_allowed_methods(server->http,
				   EVHTTP_REQ_GET | EVHTTP_REQ_POST |
					   EVHTTP_REQ_PUT | EVHTTP_REQ_DELETE);
	evhttp_set_default_content_type(server->http, NULL);
	evhttp_set_bevcb(server->http, on_accept, server);
	evhttp_set_gencb(server->http, on_request, server);
	if (http_listener_open(listener, server->base, address, NULL, NULL,
			       err))
		return -1;
	if (evhttp_bind_listener(server->http, listener->inner))
		return 0;
	evconnlistener_free(listener->inner);
	return error_set(err, "out of memory");
}

struct http_server *http_server_open(struct event_base *base,
				     const struct address *address,
				     const struct http_server_options *options,
				     http_server_fn *handler, void *arg,
				     struct error *err)
{
	struct http_server *server = calloc(1, sizeof(*server));

	if (!server) {
		error_set(err, "out of memory");
		return NULL;
	}
	TAILQ_INIT(&server->connections);
	server->base = base;
	server->handler = handler;
	server->arg = arg;
	server->http = evhttp_new(base);
	if (!server->http)
		error_set(err, "out of memory");
	else if (!http_server_configure(server, options, err) &&
		 !start(server, address, err))
		return server;
	http_server_close(server);
	return NULL;
}

void http_server_close(struct http_server *server)
{
	struct connection *connection, *next;

	if (!server)
		return;
	if (server->http)
		evhttp_free(server->http);
	for (connection = TAILQ_FIRST(&server->connections); connection;
	     connection = next) {
		next = TAILQ_NEXT(connection, link);
		forget(connection);
	}
	server->listener.inner = NULL; /* It went with the evhttp. */
	http_listener_close(&server->listener);
	SSL_CTX_free(server->tls);
	free(server);
}
