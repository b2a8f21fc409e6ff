// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "annexb/transport.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "base/log.h"
#include "base/utf8.h"

#define CONTENT_TYPE "application/xml"
#define CONNECTIONS_MAX 8
#define TIMEOUT_MS 5000

struct http_server_options
annexb_server_options(const struct annexb_settings *settings)
{
	return (struct http_server_options){
		.certificate = settings->certificate,
		.key = settings->key,
		.client_ca = settings->ca,
		.body_max = XML_SIZE_MAX,
		.connections_max = settings->connections,
		.source_connections_max = settings->source_connections,
		.timeout_ms = settings->timeout ?: TIMEOUT_MS,
	};
}

bool annexb_same_client(const struct annexb_settings *a,
			const struct annexb_settings *b)
{
	return !strcmp(a->certificate, b->certificate) &&
	       !strcmp(a->key, b->key) && !strcmp(a->ca, b->ca) &&
	       a->timeout == b->timeout;
}

struct http_client *annexb_client_open(struct event_base *base,
				       const struct annexb_settings *settings,
				       const char *url, const char *name,
				       struct error *err)
{
	struct http_client_options options = {
		.url = url,
		.ca = settings->ca,
		.certificate = settings->certificate,
		.key = settings->key,
		.peer_name = name,
		.connections_max = CONNECTIONS_MAX,
		.timeout_ms = settings->timeout ?: TIMEOUT_MS,
		.calls_max = ANNEXB_CALLS_MAX,
	};
	struct http_client *client = http_client_open(base, &options, err);

	if (!client || !http_client_load(client, err))
		return client;
	http_client_close(client);
	return NULL;
}

const char *annexb_post(struct http_client *client, const char *path,
			struct xml_writer *document, http_client_fn *done,
			void *arg)
{
	static const char *const headers[] = { "Content-Type: " CONTENT_TYPE,
					       NULL };
	struct http_client_request request = { "POST", path, headers,
					       document->text, document->len };
	const char *problem = NULL;

	if (document->failed)
		problem = "the message cannot be written as XML";
	else if (!http_client_send(client, &request, done, arg))
		problem = errno == EBUSY ? "too many requests are waiting" :
					   "out of memory";
	xml_writer_free(document);
	return problem;
}

int annexb_read_response(const struct http_client_response *response,
			 enum annexb_type type, struct annexb_message *message,
			 struct error *err)
{
	struct annexb_message refusal;

	if (!response->status)
		return error_set(err, "%s", response->why);
	if (response->status / 100 == 2)
		return message ?
			       annexb_parse(message, 1U << type, response->body,
					    response->body_len, err) :
			       0;
	if (annexb_parse(&refusal, 1U << ANNEXB_ERROR, response->body,
			 response->body_len, err))
		return error_set(err, "HTTP status %d", response->status);
	return error_set(err, "%s (HTTP status %d)", refusal.text,
			 response->status);
}

bool annexb_method_is(struct http_request *request, const char *method)
{
	if (!strcmp(request->method, method))
		return true;
	http_reply_header(request, "Allow", method);
	annexb_refuse(request, STATUS_BAD_METHOD, "use %s here", method);
	return false;
}

bool annexb_receive(struct http_request *request, unsigned int types,
		    struct annexb_message *message)
{
	struct error err;

	if (!annexb_parse(message, types, request->body, request->body_len,
			  &err))
		return true;
	annexb_refuse(request, STATUS_BAD_REQUEST, "%s", err.text);
	return false;
}

void annexb_reply(struct http_request *request, enum annexb_status status,
		  const struct annexb_message *message)
{
	struct xml_writer writer = {};

	if (message)
		annexb_write(&writer, message);
	http_reply_header(request, "Cache-Control", "no-store");
	if (writer.failed)
		http_reply(request, STATUS_FAILED, NULL, NULL, 0);
	else
		http_reply(request, status, message ? CONTENT_TYPE : NULL,
			   writer.text, writer.len);
	xml_writer_free(&writer);
}

void annexb_refuse(struct http_request *request, enum annexb_status status,
		   const char *fmt, ...)
{
	struct annexb_message message = { .type = ANNEXB_ERROR };
	char source[ADDRESS_TEXT_SIZE], *at;
	va_list args;
	size_t len;

	va_start(args, fmt);
	vsnprintf(message.text, sizeof(message.text), fmt, args);
	va_end(args);
	for (at = message.text; *at; at += len ?: 1) {
		len = utf8_printable_char(at);
		if (!len)
			*at = '?';
	}
	log_warn_limited("refused a request of %s from %s: %s",
			 request->names[0] ?: "a nameless certificate",
			 address_format(source, &request->source.sa),
			 message.text);
	annexb_reply(request, status, &message);
}
