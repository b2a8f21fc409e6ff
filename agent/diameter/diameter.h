/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Diameter clients and servers for 3GPP's stateless applications.
 *
 * freeDiameter has threads of its own, but every function and callback here is
 * for the event loop's thread, and none blocks. The library starts once in a
 * process and runs until the process exits. So open all clients and servers,
 * with the same struct diameter_config, before the loop runs.
 */
#ifndef BEST_DIAMETER_DIAMETER_H
#define BEST_DIAMETER_DIAMETER_H

#include "diameter/avp.h"
#include "diameter/config.h"

struct diameter_client;
struct diameter_request;
struct diameter_server;
struct event_base;

/* A server refuses requests while this many wait. */
#define DIAMETER_SERVER_PENDING_MAX 4096

enum {
	DIAMETER_OK = 2001,
	DIAMETER_BUSY = 3004,
	DIAMETER_NOT_AUTHORIZED = 5003,
	DIAMETER_BAD_VALUE = 5004,
	DIAMETER_MISSING = 5005,
	DIAMETER_UNABLE = 5012,
};

/* Marks a result as 3GPP's Experimental-Result-Code. */
#define DIAMETER_3GPP 0x10000

struct diameter_command {
	uint32_t application;
	const char *application_name;
	uint32_t code;
	const char *name;
};

/* Valid during the callback, after which the message is wiped. */
struct diameter_answer {
	uint32_t result; /* 0 if there is no answer. */
	const char *why; /* Unless the result is DIAMETER_OK. */
	void *message;
};

struct diameter_call_ops {
	/* Adds the application's own AVPs, once for each peer that is tried. */
	void (*write)(void *arg, struct avp_writer to);
	/* Comes once and later, unless the client is closed first. */
	void (*done)(void *arg, const struct diameter_answer *answer);
};

struct diameter_client *
diameter_client_open(struct event_base *base,
		     const struct diameter_config *config,
		     const struct diameter_link_config *link,
		     const struct diameter_command *command, struct error *err);
/* It may be called from a callback. */
void diameter_client_close(struct diameter_client *client);

/* Returns 0, -ENOBUFS if too many calls wait, or -ENOMEM. */
int diameter_call(struct diameter_client *client,
		  const struct diameter_call_ops *ops, void *arg);

/* Gets only requests of the configured clients, and must answer each. */
typedef void diameter_serve_fn(void *arg, struct diameter_request *request,
			       void *message, const char *origin);

/* All servers of a process have the same address and transport. */
struct diameter_server *
diameter_server_open(struct event_base *base,
		     const struct diameter_config *config,
		     const struct diameter_server_config *settings,
		     const struct diameter_command *command,
		     diameter_serve_fn *serve, void *arg, struct error *err);
/* Drops the requests that have not been answered. */
void diameter_server_close(struct diameter_server *server);

/* Connections stay, but each request is checked against the new names. */
void diameter_server_set_clients(struct diameter_server *server,
				 const struct diameter_names *clients);

/* The peer that handed it to us. Unlike its origin, TLS vouches for that. */
const char *diameter_request_neighbour(const struct diameter_request *request);

/* @text may be NULL. Add any other AVPs, then call diameter_answer_send(). */
struct avp_writer diameter_answer_begin(struct diameter_request *request,
					uint32_t result, const char *text);
void diameter_answer_send(struct diameter_request *request);

/* Listens and connects. Without this call, that happens when the loop runs. */
int diameter_start(struct error *err);

#endif
