// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <asm/ioctls.h>
#include <linux/sockios.h>

#include "peer.h"
#include "service.h"
#include "session.h"
#include "socket.h"
#include "sockopt.h"

static int best_set_terms(struct best_sock *bsk, int name, int value)
{
	int err = 0;

	if (name == BEST_CONFIDENTIALITY &&
	    (value < 0 || value > BEST_CONFIDENTIALITY_NONE))
		return best_sock_fail(bsk, EINVAL, "no such confidentiality");
	mutex_lock(&bsk->bnet->lock);
	if (!list_empty(&bsk->node))
		err = best_sock_fail(bsk, EISCONN, "set it before connect()");
	else if (name == BEST_CONFIDENTIALITY)
		WRITE_ONCE(bsk->confidentiality, value);
	else
		WRITE_ONCE(bsk->end_to_end, value);
	mutex_unlock(&bsk->bnet->lock);
	return err;
}

int best_setsockopt(struct socket *sock, int level, int name, sockptr_t from,
		    unsigned int len)
{
	struct sock *sk = sock->sk;
	int value;

	/* The core allows SO_REUSEPORT only on IP sockets. */
	if (level == SOL_SOCKET && name != SO_REUSEPORT)
		return sock_setsockopt(sock, level, name, from, len);
	if (level != SOL_SOCKET && level != SOL_BEST)
		return -ENOPROTOOPT;
	if (len < sizeof(value))
		return -EINVAL;
	if (copy_from_sockptr(&value, from, sizeof(value)))
		return -EFAULT;

	if (level == SOL_SOCKET) {
		lock_sock(sk);
		sk->sk_reuseport = !!value;
		release_sock(sk);
		return 0;
	}
	switch (name) {
	case BEST_CONFIDENTIALITY:
	case BEST_END_TO_END:
		return best_set_terms(best_sk(sk), name, value);
	case BEST_RECVERR:
		WRITE_ONCE(best_sk(sk)->recverr, value);
		if (!value)
			skb_queue_purge(&sk->sk_error_queue);
		return 0;
	}
	return -ENOPROTOOPT;
}

/* Under RCU. A server sees only the sessions of its own service. */
static struct best_session *best_sock_session(struct best_sock *bsk, u32 handle)
{
	struct best_service *service = rcu_dereference(bsk->bound);
	struct best_peer *peer = rcu_dereference(bsk->peer);
	struct best_session *session;
	struct best_endpoint *ep;
	unsigned int role;

	if (peer)
		return rcu_dereference(peer->sender);
	for (role = BEST_ROLE_HSE; service && role <= BEST_ROLE_EAS; role++) {
		ep = best_net_endpoint(bsk->bnet, role);
		session = ep ? xa_load(&ep->handles, handle) : NULL;
		peer = session ? best_session_peer(session) : NULL;
		if (peer && peer->key.service == service &&
		    best_session_has_data(session))
			return session;
	}
	return NULL;
}

static int best_get_info(struct best_sock *bsk, struct best_info *info)
{
	struct best_session *session;
	s64 idle;

	rcu_read_lock();
	session = best_sock_session(bsk, info->session);
	if (session) {
		spin_lock_bh(&session->lock);
		idle = best_now() - session->last_rx;
		*info = (struct best_info){
			.session = session->handle,
			.mtu = best_session_mtu(session),
			.idle_seconds = div_s64(idle, NSEC_PER_SEC),
			.cipher = session->channel.suite.cipher,
			.integrity = session->channel.suite.integrity,
			.mac_len = session->channel.suite.mac_len,
			.key_id = session->channel.tx_key,
			.end_to_end = !!(session->flags &
					 BEST_SESSION_FLAGS_END_TO_END),
		};
		spin_unlock_bh(&session->lock);
	}
	rcu_read_unlock();
	return session ? 0 : -ENOTCONN;
}

union best_option {
	int number;
	struct best_info info;
	char text[BEST_ERROR_SIZE];
};

/* Returns the option's size. */
static int best_get_option(struct best_sock *bsk, int name,
			   union best_option *value)
{
	int err;

	switch (name) {
	case BEST_CONFIDENTIALITY:
		value->number = READ_ONCE(bsk->confidentiality);
		return sizeof(value->number);
	case BEST_RECVERR:
		value->number = READ_ONCE(bsk->recverr);
		return sizeof(value->number);
	case BEST_END_TO_END:
		value->number = READ_ONCE(bsk->end_to_end);
		return sizeof(value->number);
	case BEST_MTU:
		err = best_get_info(bsk, &value->info);
		value->number = value->info.mtu;
		return err ?: (int)sizeof(value->number);
	case BEST_INFO:
		err = best_get_info(bsk, &value->info);
		return err ?: (int)sizeof(value->info);
	case BEST_ERROR:
		spin_lock(&bsk->text_lock);
		strscpy(value->text, bsk->error, sizeof(value->text));
		spin_unlock(&bsk->text_lock);
		return strlen(value->text) + 1;
	}
	return -ENOPROTOOPT;
}

int best_getsockopt(struct socket *sock, int level, int name, char __user *to,
		    int __user *user_len)
{
	union best_option value;
	int len, size;

	if (level != SOL_BEST)
		return -ENOPROTOOPT;
	if (get_user(len, user_len))
		return -EFAULT;
	if (len < 0 || (name == BEST_INFO && len < (int)sizeof(u32)))
		return -EINVAL;
	memset(&value, 0, sizeof(value));
	if (name == BEST_INFO &&
	    copy_from_user(&value.info.session, to, sizeof(u32)))
		return -EFAULT;

	size = best_get_option(best_sk(sock->sk), name, &value);
	if (size < 0)
		return size;
	len = min3(len, size, (int)sizeof(value));
	if (name == BEST_ERROR && len)
		value.text[len - 1] = '\0';
	if (put_user(len, user_len) || copy_to_user(to, &value, len))
		return -EFAULT;
	return 0;
}

int best_ioctl(struct socket *sock, unsigned int command, unsigned long arg)
{
	struct sk_buff_head *queue = &sock->sk->sk_receive_queue;
	struct sk_buff *skb;
	int amount;

	switch (command) {
	case SIOCINQ:
		spin_lock_irq(&queue->lock);
		skb = skb_peek(queue);
		amount = skb ? skb->len : 0;
		spin_unlock_irq(&queue->lock);
		break;
	case SIOCOUTQ:
		amount = sk_wmem_alloc_get(sock->sk);
		break;
	default:
		return -ENOIOCTLCMD;
	}
	return put_user(amount, (int __user *)arg);
}
