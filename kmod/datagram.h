/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Datagrams between an application and its socket. */
#ifndef BEST_DATAGRAM_H
#define BEST_DATAGRAM_H

#include <linux/best.h>
#include <net/sock.h>

struct best_sock;

/* Where a queued datagram came from. */
struct best_source {
	u32 handle;
	char peer[BEST_PEER_SIZE];
};

static inline struct best_source *best_skb_source(struct sk_buff *skb)
{
	sock_skb_cb_check_size(sizeof(struct best_source));
	return (struct best_source *)skb->cb;
}

int best_sendmsg(struct socket *sock, struct msghdr *msg, size_t len);
int best_recvmsg(struct socket *sock, struct msghdr *msg, size_t len,
		 int flags);

/* Tells the application, if it asked to be told, that a datagram was lost. */
void best_datagram_refused(struct best_sock *bsk, int err, u32 counter,
			   const char *reason);

#endif
