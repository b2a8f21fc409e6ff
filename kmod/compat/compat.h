/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Differences between kernels. Distributions backport freely, so each is found
 * from the headers' own declarations and never from a version number.
 */
#ifndef BEST_COMPAT_COMPAT_H
#define BEST_COMPAT_COMPAT_H

#include <linux/crypto.h>
#include <linux/net.h>
#include <net/udp_tunnel.h>

#ifndef CONFIG_INET
#error "BEST needs a kernel with CONFIG_INET"
#endif

/* A completion function used to get the request, and now gets its data. */
#define BEST_COMPLETION_GETS_DATA \
	__builtin_types_compatible_p(crypto_completion_t, void (*)(void *, int))

#define best_completion_t                                             \
	typeof(__builtin_choose_expr(BEST_COMPLETION_GETS_DATA, NULL, \
				     (struct crypto_async_request *)NULL))

static inline void *best_completion_data(void *arg)
{
	const struct crypto_async_request *request = arg;

	return BEST_COMPLETION_GETS_DATA ? arg : request->data;
}

/* This helper is inline, so the udp_tunnel module is not needed. */
static inline void best_udp_encap_enable(struct socket *sock)
{
	void *arg = sock;

	if (__builtin_types_compatible_p(typeof(&udp_tunnel_encap_enable),
					 void (*)(struct sock *)))
		arg = sock->sk;
	udp_tunnel_encap_enable(arg);
}

/* Where this cannot be done, the core refuses SO_REUSEPORT before we see it. */
static inline void best_claim_sol_socket(struct socket *sock)
{
#ifdef SOCK_CUSTOM_SOCKOPT
	set_bit(SOCK_CUSTOM_SOCKOPT, &sock->flags);
#endif
}

#ifdef SOCK_CUSTOM_SOCKOPT
#define BEST_SHARING_OPTION "SO_REUSEPORT"
#else
#define BEST_SHARING_OPTION "SO_REUSEADDR"
#endif

#endif
