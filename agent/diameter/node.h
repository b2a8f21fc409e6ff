/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The one Diameter node of this process, which clients and servers share. */
#ifndef BEST_DIAMETER_NODE_H
#define BEST_DIAMETER_NODE_H

#include <stdatomic.h>

#include "base/util.h"
#include "diameter/diameter.h"
#include "diameter/library.h"

#define NODE_PEERS_MAX 16

/* A peer that we connect to. It lasts as long as the process. */
struct node_peer {
	struct diameter_peer_config config;
	struct diameter_transport transport;
	struct peer_hdr *library;

	/* The library's threads write these. */
	atomic_bool known_down;
	atomic_bool drained; /* It has read all that we sent. */
	atomic_uint late_answers;

	/* Requests are numbered, to know how many it may not have read. */
	uint64_t sent, read;
	uint64_t shunned_until;
};

/* A message on its way from the library's threads to the event loop. */
typedef void node_message_fn(void *data, struct msg *message);

int node_get(struct event_base *base, const struct diameter_config *config,
	     struct error *err);
void node_put(void);

/* Returns the model of the request, or NULL. */
struct dict_object *node_define(const struct diameter_command *command,
				struct error *err);
struct node_peer *node_connect(const struct diameter_peer_config *config,
			       const struct diameter_transport *transport,
			       struct error *err);
int node_listen(const struct address *address,
		const struct diameter_transport *transport, struct error *err);

/* For any thread. */
struct node_peer *node_find_peer(const char *name);
void node_deliver(node_message_fn *handle, void *data, struct msg *message);
int node_backlog(void);

/* Takes the message. An answer goes to client_take_answer() with @data. */
void node_send_answer(struct msg *message);
void node_send_request(struct msg *message, void *data,
		       unsigned int lifetime_ms);
node_message_fn client_take_answer;

/* Origin, application and session state, which every message has. */
void node_put_common(struct avp_writer to,
		     const struct diameter_command *command);

/* startup.c: reads our settings into the library, and starts its threads. */
int startup_configure(const struct diameter_config *config, struct error *err);

/* hooks.c: logging, and checks that the library lacks. */
int hooks_start_logging(void);
int hooks_register(void);
/* Until hooks_started(), errors are kept for this instead of being logged. */
const char *hooks_first_error(void);
void hooks_started(void);
void hooks_warn(const char *fmt, ...) PRINTF_LIKE(1, 2);
/* How many peers have agreed to disconnect. */
int hooks_goodbyes(void);

#endif
