// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The requests on one HTTP/2 connection. */
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <openssl/ssl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/http2_internal.h"
#include "base/log.h"
#include "base/tls.h"
#include "base/wipe.h"

/* It is freed when neither nghttp2 nor the handler has it. */
struct http2_stream {
	struct http2_request request;
	LIST_ENTRY(http2_stream) link;
	struct http2_connection *connection; /* NULL once that has gone. */
	struct event *timer;
	int32_t id;
	size_t headers_len;
	bool open, with_handler, taken;
	char *reply;
	size_t reply_len, sent;
};

static void release(struct http2_stream *stream)
{
	if (stream->open || stream->with_handler)
		return;
	if (stream->connection) {
		LIST_REMOVE(stream, link);
		stream->connection->stream_count--;
	}
	if (stream->timer)
		event_free(stream->timer);
	tls_names_free(stream->request.names);
	wiping_free(stream->request.body);
	wiping_free(stream->reply);
	free(stream);
}

static void log_refusal(const struct http2_connection *connection,
			const char *why)
{
	char source[ADDRESS_TEXT_SIZE];

	log_warn_limited("refused a request from %s: %s",
			 address_format(source, &connection->source.sa), why);
}

static void reset(struct http2_stream *stream, uint32_t code)
{
	stream->taken = true;
	nghttp2_submit_rst_stream(stream->connection->session,
				  NGHTTP2_FLAG_NONE, stream->id, code);
	event_active(stream->connection->flush, 0, 0);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct http2_stream *stream = arg;

	if (!stream->open)
		return;
	log_refusal(stream->connection, "it takes too long");
	reset(stream, NGHTTP2_CANCEL);
}

static ssize_t read_reply(nghttp2_session *session, int32_t id, uint8_t *out,
			  size_t len, uint32_t *flags,
			  nghttp2_data_source *source, void *arg)
{
	struct http2_stream *stream = source->ptr;

	if (len >= stream->reply_len - stream->sent) {
		len = stream->reply_len - stream->sent;
		*flags |= NGHTTP2_DATA_FLAG_EOF;
	}
	memcpy(out, stream->reply + stream->sent, len);
	stream->sent += len;
	return (ssize_t)len;
}

static nghttp2_nv header(const char *name, const char *value)
{
	return (nghttp2_nv){ (uint8_t *)name, (uint8_t *)value, strlen(name),
			     strlen(value), NGHTTP2_NV_FLAG_NONE };
}

static void respond(struct http2_stream *stream, int status, const char *type,
		    const void *body, size_t len)
{
	nghttp2_data_provider provider = { { .ptr = stream }, read_reply };
	nghttp2_nv headers[2];
	char text[16];

	snprintf(text, sizeof(text), "%d", status);
	headers[0] = header(":status", text);
	headers[1] = header("content-type", type ?: "");
	stream->taken = true;
	stream->reply = len ? malloc(len) : NULL;
	if (stream->reply) {
		memcpy(stream->reply, body, len);
		stream->reply_len = len;
	}
	if (stream->reply_len != len ||
	    nghttp2_submit_response(stream->connection->session, stream->id,
				    headers, type ? 2 : 1,
				    len ? &provider : NULL))
		reset(stream, NGHTTP2_INTERNAL_ERROR);
	event_active(stream->connection->flush, 0, 0);
}

static void refuse(struct http2_stream *stream, int status, const char *why)
{
	log_refusal(stream->connection, why);
	respond(stream, status, NULL, NULL, 0);
}

void http2_reply(struct http2_request *request, int status, const char *type,
		 const void *body, size_t len)
{
	struct http2_stream *stream = container_of(request, struct http2_stream,
						   request);

	if (stream->open)
		respond(stream, status, type, body, len);
	stream->with_handler = false;
	release(stream);
}

static int on_begin(nghttp2_session *session, const nghttp2_frame *frame,
		    void *arg)
{
	struct http2_connection *connection = arg;
	struct http2_stream *stream = NULL;

	if (frame->headers.cat != NGHTTP2_HCAT_REQUEST)
		return 0;
	if (connection->stream_count < HTTP2_SERVER_STREAMS_MAX)
		stream = calloc(1, sizeof(*stream));
	if (stream)
		stream->timer = evtimer_new(connection->server->base, on_timer,
					    stream);
	if (!stream || !stream->timer) {
		free(stream);
		log_refusal(connection, "too many wait for their replies");
		return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
	}
	stream->connection = connection;
	stream->id = frame->hd.stream_id;
	stream->open = true;
	stream->request.source = connection->source;
	LIST_INSERT_HEAD(&connection->streams, stream, link);
	connection->stream_count++;
	http2_start_timer(stream->timer, connection->server->limits.timeout_ms);
	return nghttp2_session_set_stream_user_data(session, stream->id,
						    stream);
}

static struct http2_stream *arriving(nghttp2_session *session, int32_t id)
{
	struct http2_stream *stream =
		nghttp2_session_get_stream_user_data(session, id);

	return stream && !stream->taken ? stream : NULL;
}

static bool keep(char *field, size_t size, const char *value, size_t len)
{
	if (len >= size)
		return false;
	memcpy(field, value, len);
	field[len] = '\0';
	return true;
}

/* nghttp2 has checked the name and the value, and terminated both. */
static int on_header(nghttp2_session *session, const nghttp2_frame *frame,
		     const uint8_t *name_octets, size_t name_len,
		     const uint8_t *octets, size_t len, uint8_t flags,
		     void *arg)
{
	struct http2_stream *stream = arriving(session, frame->hd.stream_id);
	const char *name = (const char *)name_octets;
	const char *value = (const char *)octets;
	struct http2_request *to;
	bool fits = true;

	if (!stream)
		return 0;
	to = &stream->request;
	stream->headers_len += name_len + len;
	if (!strcmp(name, ":method"))
		fits = keep(to->method, sizeof(to->method), value, len);
	else if (!strcmp(name, ":path"))
		fits = keep(to->path, sizeof(to->path), value,
			    strcspn(value, "?"));
	else if (!strcmp(name, "content-type"))
		fits = keep(to->type, sizeof(to->type), value, len);
	if (!fits || stream->headers_len > HTTP_SERVER_HEADERS_MAX)
		refuse(stream, 431, "its headers are too long");
	return 0;
}

static bool append(struct http2_request *request, const void *data, size_t len)
{
	char *body = wiping_realloc(request->body, request->body_len + len + 1);

	if (!body)
		return false;
	memcpy(body + request->body_len, data, len);
	request->body = body;
	request->body_len += len;
	body[request->body_len] = '\0';
	return true;
}

static int on_data(nghttp2_session *session, uint8_t flags, int32_t id,
		   const uint8_t *data, size_t len, void *arg)
{
	struct http2_stream *stream = arriving(session, id);
	struct http2_connection *connection = arg;

	if (!stream)
		return 0;
	if (stream->request.body_len + len >
	    connection->server->limits.body_max)
		refuse(stream, 413, "its body is too long");
	else if (!append(&stream->request, data, len))
		refuse(stream, 503, "out of memory");
	return 0;
}

static int on_frame(nghttp2_session *session, const nghttp2_frame *frame,
		    void *arg)
{
	struct http2_stream *stream = arriving(session, frame->hd.stream_id);
	struct http2_connection *connection = arg;
	struct http2_server *server = connection->server;

	if (!stream || !(frame->hd.flags & NGHTTP2_FLAG_END_STREAM) ||
	    (frame->hd.type != NGHTTP2_DATA &&
	     frame->hd.type != NGHTTP2_HEADERS))
		return 0;
	stream->request.names = tls_names(SSL_get0_peer_certificate(
		bufferevent_openssl_get_ssl(connection->socket)));
	if (!stream->request.names || !append(&stream->request, "", 0)) {
		refuse(stream, 503, "out of memory");
		return 0;
	}
	stream->taken = true;
	stream->with_handler = true;
	http2_start_timer(stream->timer, server->limits.timeout_ms);
	server->handler(server->arg, &stream->request);
	return 0;
}

static int on_invalid(nghttp2_session *session, const nghttp2_frame *frame,
		      int code, void *connection)
{
	log_refusal(connection, nghttp2_strerror(code));
	return 0;
}

static int on_close(nghttp2_session *session, int32_t id, uint32_t code,
		    void *arg)
{
	struct http2_stream *stream =
		nghttp2_session_get_stream_user_data(session, id);

	if (stream) {
		stream->open = false;
		release(stream);
	}
	return 0;
}

static void *memory_get(size_t size, void *arg)
{
	return malloc(size);
}

static void memory_put(void *data, void *arg)
{
	wiping_free(data);
}

static void *memory_get_zeroed(size_t count, size_t size, void *arg)
{
	return calloc(count, size);
}

static void *memory_resize(void *data, size_t size, void *arg)
{
	return wiping_realloc(data, size);
}

int http2_streams_begin(struct http2_connection *connection)
{
	static const nghttp2_settings_entry settings[] = {
		{ NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS,
		  HTTP2_SERVER_STREAMS_MAX },
		{ NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE,
		  HTTP_SERVER_HEADERS_MAX },
	};
	nghttp2_mem memory = { NULL, memory_get, memory_put, memory_get_zeroed,
			       memory_resize };
	nghttp2_session_callbacks *to;
	nghttp2_session *session;
	int ret;

	if (nghttp2_session_callbacks_new(&to))
		return -1;
	nghttp2_session_callbacks_set_on_begin_headers_callback(to, on_begin);
	nghttp2_session_callbacks_set_on_header_callback(to, on_header);
	nghttp2_session_callbacks_set_on_data_chunk_recv_callback(to, on_data);
	nghttp2_session_callbacks_set_on_frame_recv_callback(to, on_frame);
	nghttp2_session_callbacks_set_on_invalid_frame_recv_callback(
		to, on_invalid);
	nghttp2_session_callbacks_set_on_stream_close_callback(to, on_close);
	ret = nghttp2_session_server_new3(&session, to, connection, NULL,
					  &memory);
	nghttp2_session_callbacks_del(to);
	if (ret)
		return -1;
	connection->session = session;
	return nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, settings,
				       ARRAY_SIZE(settings));
}

void http2_streams_end(struct http2_connection *connection)
{
	struct http2_stream *stream, *next;

	nghttp2_session_del(connection->session);
	for (stream = LIST_FIRST(&connection->streams); stream; stream = next) {
		next = LIST_NEXT(stream, link);
		stream->connection = NULL;
		stream->open = false;
		release(stream);
	}
}
