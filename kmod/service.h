/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_SERVICE_H
#define BEST_SERVICE_H

#include "endpoint.h"

#define BEST_WORKERS_MAX 256

struct best_sock;

/*
 * A name, kept once for all the sessions and sockets that use it, so that a
 * frame finds its server without a search. The namespace's mutex covers it.
 */
struct best_service {
	struct list_head node;
	struct rcu_head rcu;
	unsigned int users;
	unsigned int server_count;
	struct best_sock __rcu **servers; /* Made by the first bind(). */
	char name[BEST_SERVICE_SIZE]; /* Filled with zeros. */
};

struct best_service *best_service_get(struct best_net *bnet, const char *name);
void best_service_put(struct best_service *service);

int best_service_add_server(struct best_service *service,
			    struct best_sock *bsk);
void best_service_remove_server(struct best_service *service,
				struct best_sock *bsk);

/* Under RCU. The same @hash gets the same server while none comes or goes. */
struct best_sock *best_service_pick(struct best_service *service, u32 hash);

#endif
