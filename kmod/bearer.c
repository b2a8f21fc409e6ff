// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The sockets only own the ports and hand us what arrives. Frames are sent
 * straight to IP, which spares a copy and a buffer that all would share.
 */
#include <net/ip.h>
#include <net/ip6_checksum.h>
#include <net/ip6_route.h>
#include <net/route.h>
#include <net/udp.h>

#include "bearer.h"
#include "compat/compat.h"
#include "receive.h"

void best_bearer_path(const struct sk_buff *skb, struct best_path *path)
{
	if (skb->protocol == htons(ETH_P_IP)) {
		ipv6_addr_set_v4mapped(ip_hdr(skb)->saddr, &path->remote.ip);
		ipv6_addr_set_v4mapped(ip_hdr(skb)->daddr, &path->local.ip);
		path->remote.scope = 0;
	} else {
		path->remote.ip = ipv6_hdr(skb)->saddr;
		path->local.ip = ipv6_hdr(skb)->daddr;
		path->remote.scope = ipv6_iface_scope_id(&path->remote.ip,
							 skb->skb_iif);
	}
	path->remote.port = udp_hdr(skb)->source;
	path->local.port = udp_hdr(skb)->dest;
	path->local.scope = 0;
}

/*
 * A link without addresses, such as a modem's, marks broadcasts as for this
 * host. And IPv6 lets mapped addresses in, which we would take for IPv4 ones
 * that none of IPv4's filters has seen.
 */
static bool best_bearer_stray(const struct sk_buff *skb)
{
	const struct rtable *route = skb_rtable(skb);
	const struct ipv6hdr *ip = ipv6_hdr(skb);

	if (skb->pkt_type != PACKET_HOST)
		return true;
	if (skb->protocol == htons(ETH_P_IP))
		return route &&
		       route->rt_flags & (RTCF_BROADCAST | RTCF_MULTICAST);
	return ipv6_addr_is_multicast(&ip->daddr) ||
	       ipv6_addr_v4mapped(&ip->saddr) || ipv6_addr_v4mapped(&ip->daddr);
}

static int best_bearer_receive(struct sock *sk, struct sk_buff *skb)
{
	struct best_endpoint *ep = rcu_dereference_sk_user_data(sk);

	if (unlikely(!ep)) {
		kfree_skb(skb);
	} else if (unlikely(best_bearer_stray(skb))) {
		best_drop(ep, skb, BEST_A_STATS_DROP_STRANGER);
	} else if (unlikely(skb_ensure_writable(skb, skb->len))) {
		best_drop(ep, skb, BEST_A_STATS_DROP_OVERLOAD);
	} else {
		/* The frame may wait in a queue, where it must pin nothing. */
		skb_orphan(skb);
		skb_dst_drop(skb);
		skb->dev = NULL;
		skb->ip_summed = CHECKSUM_UNNECESSARY;
		__skb_pull(skb, sizeof(struct udphdr));
		best_receive(ep, skb);
	}
	return 0;
}

static void best_udp_push(struct sk_buff *skb, __be16 from, __be16 to)
{
	struct udphdr *udp = skb_push(skb, sizeof(*udp));

	skb_reset_transport_header(skb);
	udp->source = from;
	udp->dest = to;
	udp->len = htons(skb->len);
	memset(skb->cb, 0, sizeof(skb->cb));
	skb->ignore_df = 1;
}

static kuid_t best_sender_uid(const struct sock *sk, const struct sk_buff *skb)
{
	return (skb->sk ?: sk)->sk_uid;
}

static int best_send4(struct sock *sk, struct sk_buff *skb,
		      const struct best_path *path)
{
	struct net *net = sock_net(sk);
	struct flowi4 flow = {
		.flowi4_mark = skb->mark,
		.flowi4_uid = best_sender_uid(sk, skb),
		.flowi4_proto = IPPROTO_UDP,
		.daddr = path->remote.ip.s6_addr32[3],
		.fl4_dport = path->remote.port,
		.fl4_sport = inet_sk(sk)->inet_sport,
	};
	struct rtable *route;
	struct iphdr *ip;

	if (best_address_is_v4(&path->local))
		flow.saddr = path->local.ip.s6_addr32[3];
	route = ip_route_output_flow(net, &flow, sk);
	if (IS_ERR(route) && flow.saddr) {
		/* The address that the UE last reached is no longer ours. */
		flow.saddr = 0;
		route = ip_route_output_flow(net, &flow, sk);
	}
	if (IS_ERR(route))
		return PTR_ERR(route);
	skb_dst_set(skb, &route->dst);
	if (route->rt_flags & (RTCF_BROADCAST | RTCF_MULTICAST))
		return -EACCES;

	best_udp_push(skb, flow.fl4_sport, flow.fl4_dport);
	udp_set_csum(false, skb, flow.saddr, flow.daddr, skb->len);
	ip = skb_push(skb, sizeof(*ip));
	skb_reset_network_header(skb);
	*ip = (struct iphdr){
		.version = 4,
		.ihl = sizeof(*ip) / 4,
		.ttl = ip4_dst_hoplimit(&route->dst),
		.protocol = IPPROTO_UDP,
		.saddr = flow.saddr,
		.daddr = flow.daddr,
	};
	__ip_select_ident(net, ip, 1);

	/* As with UDP, what is lost from here on is not the sender's error. */
	ip_local_out(net, sk, skb);
	return 0;
}

#if IS_ENABLED(CONFIG_IPV6)
/* Unlike IPv4, IPv6 would send from an address that is no longer ours. */
static bool best_address6_ours(struct sock *sk, const struct in6_addr *ip)
{
	struct flowi6 flow = { .daddr = *ip };
	struct dst_entry *dst;
	u32 flags;

	if (ipv6_stub->ipv6_dev_find(sock_net(sk), ip, NULL))
		return true;

	/* A local route makes a whole prefix ours with no interface having it. */
	dst = ipv6_stub->ipv6_dst_lookup_flow(sock_net(sk), sk, &flow, NULL);
	if (IS_ERR(dst))
		return false;
	flags = container_of(dst, struct rt6_info, dst)->rt6i_flags;
	dst_release(dst);
	return flags & (RTF_LOCAL | RTF_ANYCAST);
}

static int best_send6(struct sock *sk, struct sk_buff *skb,
		      const struct best_path *path)
{
	struct net *net = sock_net(sk);
	struct flowi6 flow = {
		.flowi6_oif = path->remote.scope,
		.flowi6_mark = skb->mark,
		.flowi6_uid = best_sender_uid(sk, skb),
		.flowi6_proto = IPPROTO_UDP,
		.daddr = path->remote.ip,
		.fl6_dport = path->remote.port,
		.fl6_sport = inet_sk(sk)->inet_sport,
	};
	struct dst_entry *dst;
	struct ipv6hdr *ip;
	unsigned int len;

	if (ipv6_addr_is_multicast(&flow.daddr))
		return -EACCES;
	if (!best_address_is_v4(&path->local) &&
	    !ipv6_addr_any(&path->local.ip) &&
	    best_address6_ours(sk, &path->local.ip))
		flow.saddr = path->local.ip;
	dst = ipv6_stub->ipv6_dst_lookup_flow(net, sk, &flow, NULL);
	if (IS_ERR(dst))
		return PTR_ERR(dst);
	skb_dst_set(skb, dst);

	best_udp_push(skb, flow.fl6_sport, flow.fl6_dport);
	len = skb->len;
	udp6_set_csum(false, skb, &flow.saddr, &flow.daddr, len);
	ip = skb_push(skb, sizeof(*ip));
	skb_reset_network_header(skb);
	ip6_flow_hdr(ip, 0, 0);
	ip->payload_len = htons(len);
	ip->nexthdr = IPPROTO_UDP;
	ip->hop_limit = ip6_dst_hoplimit(dst);
	ip->saddr = flow.saddr;
	ip->daddr = flow.daddr;
	ip6_local_out(net, sk, skb);
	return 0;
}
#else
static int best_send6(struct sock *sk, struct sk_buff *skb,
		      const struct best_path *path)
{
	return -EAFNOSUPPORT;
}
#endif

/* Prefers the port that the other side knows. */
static struct sock *best_bearer_pick(const struct best_bearer *bearer,
				     const struct best_path *path)
{
	bool v4 = best_address_is_v4(&path->remote);
	const struct best_address *bound;
	struct sock *sk, *usable = NULL;
	unsigned int i;

	for (i = 0; i < bearer->count; i++) {
		bound = &bearer->binds[i].address;
		sk = bearer->binds[i].sock->sk;
		if (best_address_is_v4(bound) != v4 && (!v4 || sk->sk_ipv6only))
			continue;
		if (bound->port == path->local.port)
			return sk;
		usable = usable ?: sk;
	}
	return usable;
}

int best_bearer_send(struct best_endpoint *ep, struct sk_buff *skb,
		     const struct best_path *path)
{
	unsigned int len = skb->len;
	struct best_bearer *bearer;
	struct best_path uplink;
	int err = -ENETDOWN;
	struct sock *sk;

	rcu_read_lock();
	bearer = rcu_dereference(ep->bearer);
	if (unlikely(!bearer))
		goto out;
	if (bearer->non_ip) {
		err = best_nonip_send(ep, &bearer->queue, skb);
		rcu_read_unlock();
		return err;
	}
	if (best_endpoint_is_ue(ep)) {
		uplink.remote = bearer->hse;
		uplink.local = bearer->binds[0].address;
		path = &uplink;
	}
	sk = best_bearer_pick(bearer, path);
	if (unlikely(!sk))
		err = -EAFNOSUPPORT;
	else if (best_address_is_v4(&path->remote))
		err = best_send4(sk, skb, path);
	else
		err = best_send6(sk, skb, path);
out:
	rcu_read_unlock();
	if (unlikely(err)) {
		best_drop(ep, skb, BEST_A_STATS_DROP_NO_ROUTE);
		return err;
	}
	best_count(ep, BEST_A_STATS_TX_FRAMES, 1);
	best_count(ep, BEST_A_STATS_TX_OCTETS, len);
	return 0;
}

static int best_socket_bind(struct socket *sock, const struct best_address *at)
{
	struct sockaddr_in6 in6 = {
		.sin6_family = AF_INET6,
		.sin6_port = at->port,
		.sin6_addr = at->ip,
		.sin6_scope_id = at->scope,
	};
	struct sockaddr_in in = {
		.sin_family = AF_INET,
		.sin_port = at->port,
		.sin_addr.s_addr = at->ip.s6_addr32[3],
	};

	if (best_address_is_v4(at))
		return kernel_bind(sock, (void *)&in, sizeof(in));
	return kernel_bind(sock, (void *)&in6, sizeof(in6));
}

static struct socket *best_socket_open(struct best_endpoint *ep,
				       struct best_address *at, bool v6_only)
{
	int family = best_address_is_v4(at) ? AF_INET : AF_INET6;
	struct socket *sock;
	int err;

	err = sock_create_kern(ep->net, family, SOCK_DGRAM, IPPROTO_UDP, &sock);
	if (err)
		return ERR_PTR(err);
	if (family == AF_INET6)
		sock->sk->sk_ipv6only = v6_only;
	sock->sk->sk_allocation = GFP_ATOMIC;
	rcu_assign_sk_user_data(sock->sk, ep);
	udp_sk(sock->sk)->encap_type = 1;
	udp_sk(sock->sk)->encap_rcv = best_bearer_receive;
	best_udp_encap_enable(sock);

	err = best_socket_bind(sock, at);
	if (err) {
		sock_release(sock);
		return ERR_PTR(err);
	}
	at->port = inet_sk(sock->sk)->inet_sport;
	return sock;
}

static void best_bearer_free(struct best_endpoint *ep,
			     struct best_bearer *bearer)
{
	unsigned int i;

	for (i = 0; i < bearer->count; i++)
		rcu_assign_sk_user_data(bearer->binds[i].sock->sk, NULL);
	synchronize_net();
	best_nonip_purge(ep, &bearer->queue, BEST_A_STATS_DROP_CLOSED);
	for (i = 0; i < bearer->count; i++)
		sock_release(bearer->binds[i].sock);
	kfree(bearer);
}

void best_bearer_stop(struct best_endpoint *ep)
{
	struct best_bearer *bearer = best_locked(ep->bnet, ep->bearer);

	if (!bearer)
		return;
	RCU_INIT_POINTER(ep->bearer, NULL);
	best_bearer_free(ep, bearer);
}

static bool best_bearer_satisfies(const struct best_bearer *bearer,
				  const struct best_bearer *wanted)
{
	const struct best_address *have, *want;
	unsigned int i;

	if (bearer->count != wanted->count ||
	    bearer->hse.scope != wanted->hse.scope ||
	    !best_address_equal(&bearer->hse, &wanted->hse))
		return false;
	for (i = 0; i < bearer->count; i++) {
		have = &bearer->binds[i].address;
		want = &wanted->binds[i].address;
		if (!ipv6_addr_equal(&have->ip, &want->ip) ||
		    have->scope != want->scope ||
		    (want->port && want->port != have->port))
			return false;
	}
	return true;
}

int best_bearer_start(struct best_endpoint *ep,
		      const struct best_bearer *wanted,
		      struct netlink_ext_ack *extack)
{
	struct best_bearer *bearer = best_locked(ep->bnet, ep->bearer);
	bool v6_only = false;
	struct socket *sock;
	unsigned int i;

	if (bearer && best_bearer_satisfies(bearer, wanted))
		return 0;
	if (bearer) {
		NL_SET_ERR_MSG(extack, "running with other addresses");
		return -EISCONN;
	}
	bearer = kmemdup(wanted, sizeof(*wanted), GFP_KERNEL_ACCOUNT);
	if (!bearer)
		return -ENOMEM;
	best_nonip_init(&bearer->queue);

	/* The IPv6 wildcard takes IPv4 too, unless that has its own address. */
	for (i = 0; i < wanted->count; i++)
		v6_only |= best_address_is_v4(&wanted->binds[i].address);
	for (i = 0; i < wanted->count; i++) {
		sock = best_socket_open(ep, &bearer->binds[i].address, v6_only);
		if (IS_ERR(sock)) {
			NL_SET_ERR_MSG(extack, "cannot bind the UDP address");
			bearer->count = i;
			best_bearer_free(ep, bearer);
			return PTR_ERR(sock);
		}
		bearer->binds[i].sock = sock;
	}
	rcu_assign_pointer(ep->bearer, bearer);
	return 0;
}
