/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Requests to one HTTP server, from the event loop. No proxy is used and no
 * redirect is followed. Our buffers and libcurl's are wiped when freed.
 */
#ifndef BEST_BASE_HTTP_CLIENT_H
#define BEST_BASE_HTTP_CLIENT_H

#include <stdbool.h>
#include <stddef.h>

struct error;
struct event_base;
struct http_call;
struct http_client;

#define HTTP_CLIENT_URL_SIZE 512
#define HTTP_CLIENT_HEADERS_MAX 16384 /* Octets, in one response. */

/* The strings are copied. A NULL or empty one, or a zero, is the default. */
struct http_client_options {
	const char *url; /* http[s]://HOST[:PORT][/PREFIX] */
	const char *ca; /* Only these are trusted. Default: the system's. */
	const char *certificate;
	const char *key; /* Default: it is in the certificate's file. */
	/* The server must have this name, whole, in place of the URL's host. */
	const char *peer_name;
	unsigned int connections_max; /* Default: one for each call. */
	bool http2; /* HTTP/2 only. Default: HTTP/1.1. */
	unsigned int timeout_ms; /* For a whole call. Default: 10 s. */
	unsigned int calls_max; /* Outstanding. Default: 256. */
	size_t body_max; /* Of a response. Default: 64 KiB. */
};

/* All of this is copied. */
struct http_client_request {
	const char *method; /* Default: GET. */
	const char *path; /* Follows the URL; empty, or escaped and from "/". */
	const char *const *headers; /* "Name: value", up to a NULL. */
	const void *body;
	size_t body_len;
};

/* Valid during the callback. */
struct http_client_response {
	int status; /* 0 if there was no whole response. */
	const char *why; /* If the status is 0. */
	bool timed_out;
	const char *body; /* Followed by a zero octet. */
	size_t body_len;
	struct http_call *call;
};

typedef void http_client_fn(void *arg,
			    const struct http_client_response *response);

/* For checking a configuration. Returns 1 for https, 0 for http, or -1. */
int http_client_check_url(const char *url, struct error *err);

struct http_client *http_client_open(struct event_base *base,
				     const struct http_client_options *options,
				     struct error *err);
/*
 * Reads the authorities, the certificate and the key, which must all have been
 * named. Later calls go by these copies, whatever becomes of the files, and use
 * no connection that was made with others. A failure changes nothing.
 */
int http_client_load(struct http_client *client, struct error *err);

/* Cancels every call. It may be called from a callback, and with NULL. */
void http_client_close(struct http_client *client);

/*
 * @done is called once, from the event loop, unless the call is cancelled.
 * Returns NULL and sets errno: EBUSY if too many calls wait, EINVAL if the
 * method, path or a header holds what it may not, or ENOMEM.
 */
struct http_call *http_client_send(struct http_client *client,
				   const struct http_client_request *request,
				   http_client_fn *done, void *arg);
/* Only until the call's callback begins. */
void http_client_cancel(struct http_call *call);

/* The value of the header @name, in any letter case, or NULL. @index from 0. */
const char *http_client_header(const struct http_client_response *response,
			       const char *name, size_t index);

#endif
