// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Operations that change a session or its keys. */
#include "../agent.h"
#include "../datagram.h"
#include "../peer.h"
#include "../request.h"
#include "../service.h"
#include "../session.h"
#include "../socket.h"
#include "attrs.h"

static int best_install_key(struct best_call *call,
			    struct best_session *session,
			    const struct nlattr *nest)
{
	const struct best_suite *suite = &session->channel.suite;
	struct nlattr *attrs[BEST_A_KEYSET_MAX + 1];
	const struct nlattr *note;
	struct best_aes *aes;
	struct best_key *key;
	int err;

	if (best_split(attrs, BEST_A_KEYSET_MAX, nest) ||
	    !attrs[BEST_A_KEYSET_ID] || !attrs[BEST_A_KEYSET_CIPHER_KEY] ||
	    !attrs[BEST_A_KEYSET_INTEGRITY_KEY])
		return best_refuse(call, EINVAL,
				   "a keyset needs an ID and both keys");
	note = attrs[BEST_A_KEYSET_NOTE];
	key = kzalloc(struct_size(key, note, note ? nla_len(note) : 0),
		      GFP_KERNEL_ACCOUNT);
	if (!key)
		return -ENOMEM;
	if (note)
		key->note_len = nla_memcpy(key->note, note, nla_len(note));
	nla_memcpy(key->keyset.cipher, attrs[BEST_A_KEYSET_CIPHER_KEY],
		   BEST_KEY_LEN);
	nla_memcpy(key->keyset.integrity, attrs[BEST_A_KEYSET_INTEGRITY_KEY],
		   BEST_KEY_LEN);
	key->born = best_now() - best_time_or(attrs[BEST_A_KEYSET_AGE], 0);
	if (attrs[BEST_A_KEYSET_FRAMES])
		key->frames = nla_get_u64(attrs[BEST_A_KEYSET_FRAMES]);
	key->used = attrs[BEST_A_KEYSET_USED];
	key->announced = key->used;

	aes = best_suite_engine(suite);
	err = best_keyset_prepare(aes, suite, &key->keyset);
	best_aes_put(aes);
	if (err) {
		kfree_sensitive(key);
		return best_refuse(call, -err, "the AES driver failed");
	}
	best_session_set_key(session, nla_get_u32(attrs[BEST_A_KEYSET_ID]),
			     key);
	return 0;
}

static void best_get_plane(const struct nlattr *nest, struct best_plane *plane)
{
	struct nlattr *attrs[BEST_A_PLANE_MAX + 1];
	const u8 *window;

	if (!nest || best_split(attrs, BEST_A_PLANE_MAX, nest))
		memset(attrs, 0, sizeof(attrs));
	plane->tx_last = best_u32_or(attrs[BEST_A_PLANE_TX_LAST], 0);
	best_replay_init(&plane->rx,
			 best_u32_or(attrs[BEST_A_PLANE_RX_TOP], 0));
	if (attrs[BEST_A_PLANE_RX_WINDOW]) {
		window = nla_data(attrs[BEST_A_PLANE_RX_WINDOW]);
		plane->rx.high = get_unaligned_be64(window);
		plane->rx.low = get_unaligned_be64(window + 8) | 1;
	}
}

static int best_get_channel(struct best_call *call,
			    struct best_session *session)
{
	struct best_channel *channel = &session->channel;
	struct best_plane *control = &channel->planes[0];
	const struct nlattr *attr;
	int rest, err;

	err = best_get_session_id(call, &channel->id);
	if (!err)
		err = best_get_suite(call, &channel->suite);
	if (err)
		return err;
	if (!channel->id.octets[0])
		return best_refuse(call, EINVAL, "ID 00 means no session");

	best_get_plane(call->attrs[BEST_A_CONTROL_PLANE], control);
	best_get_plane(call->attrs[BEST_A_USER_PLANE], &channel->planes[1]);

	/* No ordinary frame may be taken for the unencrypted Session Start. */
	if (channel->network && !control->tx_last)
		control->tx_last = BEST_START_COUNTER;

	best_for_each_attr(attr, call->info, rest) {
		if (nla_type(attr) == BEST_A_KEY)
			err = best_install_key(call, session, attr);
		if (err)
			return err;
	}
	channel->tx_key = best_get(call, BEST_A_KEY_ID);
	if (!channel->keys[channel->tx_key])
		return best_refuse(call, ENOKEY, "no keyset has that Key ID");
	return 0;
}

static int best_get_network_peer(struct best_call *call,
				 struct best_session *session,
				 const char *service, struct best_peer **peer)
{
	const struct nlattr *name = call->attrs[BEST_A_PEER];
	int err = best_get_path(call, &session->path);

	if (err)
		return err;
	if (!name || !*(const char *)nla_data(name))
		return best_refuse(call, EINVAL, "the peer's name is missing");
	session->state = best_get(call, BEST_A_STATE);
	if (session->state > BEST_STATE_LIVE)
		return best_refuse(call, EINVAL, "it must be pending or live");
	*peer = best_peer_for_subscriber(call->ep, service, nla_data(name));
	return 0;
}

static int best_get_own_peer(struct best_call *call,
			     struct best_session *session, const char *service,
			     struct best_peer **peer)
{
	struct best_endpoint *ep = call->ep;
	struct best_terms terms = {
		.uid = make_kuid(ep->net->user_ns, best_get(call, BEST_A_UID)),
		.confidentiality = best_get(call, BEST_A_CONFIDENTIALITY),
	};
	struct best_request *request;
	struct best_session *old;

	/* Either may have ended while the agent was at work. */
	request = best_request_find(ep, best_get(call, BEST_A_REQUEST));
	old = xa_load(&ep->handles, best_get(call, BEST_A_REPLACES));
	*peer = request ? request->peer : old ? old->peer : NULL;
	if (*peer && strcmp((*peer)->key.service->name, service))
		return best_refuse(call, EINVAL, "that is for another service");
	if (*peer)
		terms = (*peer)->terms;
	if (!uid_valid(terms.uid))
		return best_refuse(call, EINVAL, "invalid user ID");
	if (terms.confidentiality == BEST_CONFIDENTIALITY_REQUIRED &&
	    session->channel.suite.cipher == BEST_CIPHER_EEA0)
		return best_refuse(call, EINVAL,
				   "the socket requires a cipher");

	session->state = BEST_STATE_LIVE;
	if (!*peer)
		*peer = best_peer_for_user(ep, service, &terms, false);
	return 0;
}

static int best_fill_session(struct best_call *call,
			     struct best_session *session)
{
	const char *service = nla_data(call->attrs[BEST_A_SERVICE]);
	struct nlattr **attrs = call->attrs;
	s64 now = best_now();
	struct best_peer *peer;
	int err;

	if (!service[0])
		return best_refuse(call, EINVAL, "the service has no name");
	session->handle = best_get(call, BEST_A_HANDLE);
	session->flags = best_get(call, BEST_A_FLAGS);
	session->agreement = best_get(call, BEST_A_AGREEMENT);
	session->born = now - best_time_or(attrs[BEST_A_AGE], 0);
	session->last_rx = now - best_time_or(attrs[BEST_A_RX_IDLE], 0);
	session->last_tx = now - best_time_or(attrs[BEST_A_TX_IDLE], 0);
	if (attrs[BEST_A_NOTE])
		nla_memcpy(session->note, attrs[BEST_A_NOTE],
			   session->note_len);
	err = best_get_channel(call, session);
	if (err)
		return err;

	if (best_endpoint_is_ue(call->ep))
		err = best_get_own_peer(call, session, service, &peer);
	else
		err = best_get_network_peer(call, session, service, &peer);
	if (err || !peer)
		return err ?: -ENOMEM;
	err = best_session_add(session, peer);
	if (!err)
		return 0;
	best_peer_tidy(peer);
	if (err == -EBUSY || err == -EEXIST)
		return best_refuse(call, EEXIST,
				   "the handle or session ID is in use");
	return -ENOMEM;
}

int best_nl_session_new(struct best_call *call)
{
	const struct nlattr *note = call->attrs[BEST_A_NOTE];
	struct best_session *session;
	int err;

	session = best_session_alloc(call->ep, note ? nla_len(note) : 0);
	if (!session)
		return -ENOMEM;
	err = best_fill_session(call, session);
	if (err)
		best_session_put(session);
	return err;
}

int best_nl_session_set(struct best_call *call)
{
	struct best_session *session = call->session;
	u8 key_id = best_get(call, BEST_A_KEY_ID);
	bool close = call->attrs[BEST_A_STATE];

	if (close && best_get(call, BEST_A_STATE) != BEST_STATE_CLOSING)
		return best_refuse(call, EINVAL, "it can only be made closing");
	if (key_id && !session->channel.keys[key_id])
		return best_refuse(call, ENOKEY, "no keyset has that Key ID");
	if (key_id) {
		spin_lock_bh(&session->lock);
		session->channel.tx_key = key_id;
		spin_unlock_bh(&session->lock);
	}
	if (close) {
		best_peer_retire(session->peer, session);
		best_session_set_state(session, BEST_STATE_CLOSING);
	}
	return 0;
}

int best_nl_session_del(struct best_call *call)
{
	struct best_session *session = call->session;
	bool spared;

	/* A frame that makes it live cannot slip in after the check. */
	spin_lock_bh(&session->lock);
	spared = call->attrs[BEST_A_IF_PENDING] &&
		 session->state != BEST_STATE_PENDING;
	WRITE_ONCE(session->dead, !spared);
	spin_unlock_bh(&session->lock);
	if (spared)
		return best_refuse(call, EBUSY, "it is no longer pending");
	best_session_remove(session);
	return 0;
}

int best_nl_session_report(struct best_call *call)
{
	const char *reason = nla_data(call->attrs[BEST_A_REASON]);
	struct best_peer *peer = call->session->peer;
	int err = best_get(call, BEST_A_ERROR);
	struct best_sock *bsk;

	if (!best_endpoint_is_ue(call->ep))
		return best_refuse(call, EOPNOTSUPP,
				   "only for a UE's sessions");
	bsk = best_locked(call->ep->bnet, peer->owner);
	if (!bsk)
		return 0;
	if (call->attrs[BEST_A_COUNTER])
		best_datagram_refused(bsk, err, best_get(call, BEST_A_COUNTER),
				      reason);
	else if (rcu_access_pointer(peer->sender) == call->session)
		best_sock_raise(bsk, err, reason);
	return 0;
}

int best_nl_session_ask(struct best_call *call)
{
	enum best_event event = best_get(call, BEST_A_EVENT);
	struct best_session *session = call->session;

	if (session->flags & BEST_SESSION_FLAGS_NO_MANAGEMENT)
		return best_refuse(call, EPERM,
				   "the HSE does not allow local management");
	if (event == BEST_EVENT_REKEY &&
	    session->flags & BEST_SESSION_FLAGS_NO_REKEY)
		return best_refuse(call, EPERM,
				   "the HSE does not let a UE ask for keys");
	if (best_agent_event(session, event, 0))
		return best_refuse(call, ENETDOWN, "no agent is listening");
	return 0;
}

int best_nl_key_new(struct best_call *call)
{
	return best_install_key(call, call->session, call->attrs[BEST_A_KEY]);
}

int best_nl_key_del(struct best_call *call)
{
	u8 key_id = best_get(call, BEST_A_KEY_ID);

	if (!call->session->channel.keys[key_id])
		return best_refuse(call, ENOKEY, "no keyset has that Key ID");
	if (!best_session_set_key(call->session, key_id, NULL))
		return best_refuse(call, EBUSY, "the session sends under it");
	return 0;
}
