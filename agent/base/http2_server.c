// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/http2_server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/http2_internal.h"
#include "base/log.h"
#include "base/tls.h"

#define OUTPUT_MAX 65536

void http2_start_timer(struct event *timer, unsigned int ms)
{
	event_add(timer, &(struct timeval){ ms / 1000, ms % 1000 * 1000L });
}

static void log_refusal(const struct address *source, const char *why)
{
	char text[ADDRESS_TEXT_SIZE];

	log_warn_limited("dropped a connection from %s: %s",
			 address_format(text, &source->sa), why);
}

static void drop(struct http2_connection *connection, const char *why)
{
	if (why)
		log_refusal(&connection->source, why);
	http2_streams_end(connection);
	TAILQ_REMOVE(&connection->server->connections, connection, link);
	bufferevent_free(connection->socket);
	if (connection->timer)
		event_free(connection->timer);
	if (connection->flush)
		event_free(connection->flush);
	free(connection);
}

/* A client that does not read its replies is not read either. */
static void flush(struct http2_connection *connection)
{
	struct evbuffer *output = bufferevent_get_output(connection->socket);
	nghttp2_session *session = connection->session;
	const uint8_t *data;
	ssize_t len;

	while (evbuffer_get_length(output) < OUTPUT_MAX &&
	       (len = nghttp2_session_mem_send(session, &data))) {
		if (len < 0 || evbuffer_add(output, data, len)) {
			drop(connection, "out of memory");
			return;
		}
	}
	if (evbuffer_get_length(output) >= OUTPUT_MAX)
		bufferevent_disable(connection->socket, EV_READ);
	else if (nghttp2_session_want_read(session) ||
		 nghttp2_session_want_write(session))
		bufferevent_enable(connection->socket, EV_READ);
	else if (!evbuffer_get_length(output))
		drop(connection, NULL);
}

static void on_flush(evutil_socket_t fd, short what, void *connection)
{
	flush(connection);
}

static void on_written(struct bufferevent *socket, void *connection)
{
	flush(connection);
}

static void on_input(struct bufferevent *socket, void *arg)
{
	struct evbuffer *input = bufferevent_get_input(socket);
	struct http2_connection *connection = arg;
	size_t len = evbuffer_get_length(input);
	const uint8_t *data = evbuffer_pullup(input, -1);
	ssize_t ret = NGHTTP2_ERR_NOMEM;

	if (data || !len)
		ret = nghttp2_session_mem_recv(connection->session, data, len);
	evbuffer_drain(input, len);
	if (ret < 0)
		drop(connection, nghttp2_strerror((int)ret));
	else
		flush(connection);
}

static const char *tls_failure(struct bufferevent *socket)
{
	long result =
		SSL_get_verify_result(bufferevent_openssl_get_ssl(socket));
	unsigned long code, first = 0;

	if (result != X509_V_OK)
		return X509_verify_cert_error_string(result);
	while ((code = bufferevent_get_openssl_error(socket))) {
		if (ERR_GET_LIB(code) == ERR_LIB_SSL)
			first = code;
	}
	return first ? ERR_reason_error_string(first) : NULL;
}

static void on_event(struct bufferevent *socket, short what, void *arg)
{
	struct http2_connection *connection = arg;
	const unsigned char *protocol;
	unsigned int len;

	if (!(what & BEV_EVENT_CONNECTED)) {
		drop(connection,
		     connection->session ? NULL : tls_failure(socket));
		return;
	}
	SSL_get0_alpn_selected(bufferevent_openssl_get_ssl(socket), &protocol,
			       &len);
	if (!len) {
		drop(connection, "it does not offer HTTP/2");
	} else if (http2_streams_begin(connection)) {
		drop(connection, "out of memory");
	} else {
		bufferevent_setcb(socket, on_input, on_written, on_event, arg);
		http2_start_timer(connection->timer, HTTP_CONNECTION_LIFE_MS);
		on_input(socket, arg);
	}
}

/* Requests that have begun have time to arrive and to be answered. */
static void retire(struct http2_connection *connection)
{
	nghttp2_session *session = connection->session;

	connection->retiring = true;
	nghttp2_submit_goaway(session, NGHTTP2_FLAG_NONE,
			      nghttp2_session_get_last_proc_stream_id(session),
			      NGHTTP2_NO_ERROR, NULL, 0);
	http2_start_timer(connection->timer,
			  2 * connection->server->limits.timeout_ms);
	event_active(connection->flush, 0, 0);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct http2_connection *connection = arg;

	if (connection->session && !connection->retiring)
		retire(connection);
	else
		drop(connection, "it is too slow");
}

/* A stranger can take the place only of another that has not been verified. */
static bool make_room(struct http2_server *server, const struct address *source,
		      unsigned int limit)
{
	struct http2_connection *other, *victim = NULL;
	unsigned int count = 0;

	TAILQ_FOREACH(other, &server->connections, link) {
		if (source && !address_same_source(source, &other->source))
			continue;
		count++;
		/* The analyser cannot tell that drop() unlinks from this list. */
		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc) */
		if (!victim && !other->session)
			victim = other;
	}
	if (count < limit)
		return true;
	if (!victim)
		return false;
	drop(victim, "there are too many");
	return true;
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t fd,
		      struct sockaddr *from, int from_len, void *arg)
{
	struct address source = { .len = from_len };
	struct http2_connection *connection;
	struct http2_server *server = arg;
	SSL *ssl;

	memcpy(&source.in6, from, from_len);
	if (!make_room(server, &source,
		       server->limits.source_connections_max) ||
	    !make_room(server, NULL, server->limits.connections_max)) {
		log_refusal(&source, "there are too many");
		close(fd);
		return;
	}
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	connection = calloc(1, sizeof(*connection));
	ssl = connection ? SSL_new(server->tls) : NULL;
	if (ssl)
		connection->socket = bufferevent_openssl_socket_new(
			server->base, fd, ssl, BUFFEREVENT_SSL_ACCEPTING,
			BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);
	if (!ssl || !connection->socket) {
		log_refusal(&source, "out of memory");
		free(connection);
		close(fd);
		return;
	}
	connection->server = server;
	connection->source = source;
	connection->timer = evtimer_new(server->base, on_timer, connection);
	connection->flush = evtimer_new(server->base, on_flush, connection);
	TAILQ_INSERT_TAIL(&server->connections, connection, link);
	bufferevent_setcb(connection->socket, NULL, NULL, on_event, connection);
	bufferevent_setwatermark(connection->socket, EV_READ, 0, OUTPUT_MAX);
	if (!connection->timer || !connection->flush ||
	    bufferevent_enable(connection->socket, EV_READ))
		drop(connection, "out of memory");
	else
		http2_start_timer(connection->timer, server->limits.timeout_ms);
}

static int choose_protocol(SSL *ssl, const unsigned char **out,
			   unsigned char *out_len, const unsigned char *in,
			   unsigned int len, void *arg)
{
	for (unsigned int at = 0; at + 3 <= len; at += 1 + in[at]) {
		if (!memcmp(in + at, "\2h2", 3)) {
			*out = in + at + 1;
			*out_len = 2;
			return SSL_TLSEXT_ERR_OK;
		}
	}
	return SSL_TLSEXT_ERR_ALERT_FATAL;
}

int http2_server_configure(struct http2_server *server,
			   const struct http_server_options *options,
			   struct error *err)
{
	struct http2_connection *connection, *next;
	SSL_CTX *tls;

	if (!options->certificate || !options->client_ca)
		return error_set(err,
				 "HTTP/2 needs a certificate and an authority");
	tls = tls_server_context(options->certificate,
				 options->key ?: options->certificate,
				 options->client_ca, err);
	if (!tls)
		return -1;
	SSL_CTX_set_alpn_select_cb(tls, choose_protocol, NULL);
	SSL_CTX_free(server->tls);
	server->tls = tls;
	server->limits = http_listener_limits(options);
	for (connection = TAILQ_FIRST(&server->connections); connection;
	     connection = next) {
		next = TAILQ_NEXT(connection, link);
		if (!connection->session)
			drop(connection, NULL);
		else if (!connection->retiring)
			retire(connection);
	}
	return 0;
}

struct http2_server *
http2_server_open(struct event_base *base, const struct address *address,
		  const struct http_server_options *options,
		  http2_server_fn *handler, void *arg, struct error *err)
{
	struct http2_server *server = calloc(1, sizeof(*server));

	if (!server) {
		error_set(err, "out of memory");
		return NULL;
	}
	TAILQ_INIT(&server->connections);
	server->base = base;
	server->handler = handler;
	server->arg = arg;
	if (!http2_server_configure(server, options, err) &&
	    !http_listener_open(&server->listener, base, address, on_accept,
				server, err))
		return server;
	http2_server_close(server);
	return NULL;
}

void http2_server_close(struct http2_server *server)
{
	struct http2_connection *connection, *next;

	if (!server)
		return;
	for (connection = TAILQ_FIRST(&server->connections); connection;
	     connection = next) {
		next = TAILQ_NEXT(connection, link);
		drop(connection, NULL);
	}
	http_listener_close(&server->listener);
	SSL_CTX_free(server->tls);
	free(server);
}
