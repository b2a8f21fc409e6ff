/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_SOCKET_H
#define BEST_SOCKET_H

#include <net/inet_sock.h>

#include "endpoint.h"

#define BEST_NO_AGENT "bestd is not running in this network namespace"

struct best_peer;
struct best_service;

/*
 * A socket is connected while it has @peer and a server while it has @bound.
 * The namespace's mutex covers that and what follows from it, and RCU covers
 * the data path's view.
 */
struct best_sock {
	/*
	 * Frames stay charged to their socket on the way through IP, which here
	 * and there takes a frame's owner for an inet_sock. It is all zeros.
	 */
	struct inet_sock inet;

	struct best_net *bnet;
	struct list_head node;
	struct best_peer __rcu *peer;
	struct best_service __rcu *bound;
	const struct cred *cred;
	bool privileged;
	bool shared; /* Other workers may bind the same service. */
	bool established; /* It has had a session since connect(). */
	bool waiting; /* For the agent. */
	bool recverr;
	bool end_to_end;
	u8 confidentiality;

	spinlock_t text_lock; /* For the next two. */
	char service[BEST_SERVICE_SIZE];
	char error[BEST_ERROR_SIZE];
};

extern int best_family;

static inline struct best_sock *best_sk(struct sock *sk)
{
	return container_of(sk, struct best_sock, inet.sk);
}

int best_sockets_init(void);
void best_sockets_exit(void);

/* Keeps @reason for BEST_ERROR, and returns -@err. */
int best_sock_fail(struct best_sock *bsk, int err, const char *reason);

/* The same for a failure that the socket's next call is to return. */
void best_sock_raise(struct best_sock *bsk, int err, const char *reason);

/* Leaves the socket neither connected nor bound. */
void best_sock_disown(struct best_sock *bsk);

/* The request that the socket waits for has ended. */
void best_sock_answered(struct best_sock *bsk, int err, const char *reason);

/* Returns -EAGAIN if the time ran out with the socket still waiting. */
int best_sock_wait(struct best_sock *bsk, long *timeout);

/* Checks an address from user space. */
int best_sock_check_address(struct best_sock *bsk, const void *address,
			    int len);

/* Fills in all but the peer and the session. */
void best_sock_own_address(struct best_sock *bsk,
			   struct sockaddr_best *address);

#endif
