/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Annex B's messages over HTTPS, where each side is both client and server. */
#ifndef BEST_ANNEXB_TRANSPORT_H
#define BEST_ANNEXB_TRANSPORT_H

#include "annexb/message.h"
#include "annexb/settings.h"
#include "base/http_client.h"
#include "base/http_server.h"

#define ANNEXB_ROOT "/best/v1"
#define ANNEXB_CALLS_MAX 1024 /* Outstanding, to one peer. */

enum annexb_status {
	STATUS_OK = 200,
	STATUS_CREATED = 201,
	STATUS_NO_CONTENT = 204,
	STATUS_BAD_REQUEST = 400,
	STATUS_FORBIDDEN = 403,
	STATUS_NOT_FOUND = 404, /* No such path or registration. */
	STATUS_BAD_METHOD = 405,
	STATUS_CONFLICT = 409,
	STATUS_GONE = 410, /* No such session, key or device. */
	STATUS_UNACCEPTABLE = 422,
	STATUS_TOO_MANY = 429,
	STATUS_FAILED = 500,
	STATUS_UNAVAILABLE = 503,
};

/* The result points into @settings. */
struct http_server_options
annexb_server_options(const struct annexb_settings *settings);

/* Whether a client that was opened with @a would do for @b. */
bool annexb_same_client(const struct annexb_settings *a,
			const struct annexb_settings *b);

/* The server at @url must have @name in its certificate. */
struct http_client *annexb_client_open(struct event_base *base,
				       const struct annexb_settings *settings,
				       const char *url, const char *name,
				       struct error *err);

/* Posts the document and frees it. Returns NULL, or why it cannot be sent. */
const char *annexb_post(struct http_client *client, const char *path,
			struct xml_writer *document, http_client_fn *done,
			void *arg);

/* Reads a successful response. With a NULL @message its body is ignored. */
int annexb_read_response(const struct http_client_response *response,
			 enum annexb_type type, struct annexb_message *message,
			 struct error *err);

/* If either of these two returns false, it has replied. */
bool annexb_method_is(struct http_request *request, const char *method);
bool annexb_receive(struct http_request *request, unsigned int types,
		    struct annexb_message *message);

/* @message may be NULL. */
void annexb_reply(struct http_request *request, enum annexb_status status,
		  const struct annexb_message *message);

/* Replies with an Error, and logs it. */
void annexb_refuse(struct http_request *request, enum annexb_status status,
		   const char *fmt, ...) PRINTF_LIKE(3, 4);

#endif
