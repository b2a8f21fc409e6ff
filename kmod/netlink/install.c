// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <linux/random.h>

/* Operations that give the module a session or a key. */
#include "../peer.h"
#include "../relay.h"
#include "../request.h"
#include "../service.h"
#include "../session.h"
#include "attrs.h"

static int best_get_keyset(struct best_call *call,
			   const struct best_suite *suite,
			   const struct nlattr *cipher,
			   const struct nlattr *integrity,
			   struct best_keyset *keyset)
{
	struct best_aes *aes;
	int err;

	if (!cipher || !integrity)
		return best_refuse(call, EINVAL, "a keyset needs all its keys");
	nla_memcpy(keyset->cipher, cipher, BEST_KEY_LEN);
	nla_memcpy(keyset->integrity, integrity, BEST_KEY_LEN);
	aes = best_suite_engine(suite);
	err = best_keyset_prepare(aes, suite, keyset);
	best_aes_put(aes);
	return err ? best_refuse(call, -err, "the AES driver failed") : 0;
}

static int best_get_keysets(struct best_call *call,
			    const struct best_channel *channel,
			    struct nlattr **attrs, struct best_key *key)
{
	const struct nlattr *integrity =
		attrs[BEST_A_KEYSET_USER_INTEGRITY_KEY];
	const struct nlattr *cipher = attrs[BEST_A_KEYSET_USER_CIPHER_KEY];
	int err = 0;

	if (channel->split)
		err = best_get_keyset(call, &channel->suite, cipher, integrity,
				      &key->user_keyset);
	else if (cipher || integrity)
		err = best_refuse(call, EINVAL, "its planes share their keys");
	if (err)
		return err;
	return best_get_keyset(call, &channel->suite,
			       attrs[BEST_A_KEYSET_CIPHER_KEY],
			       attrs[BEST_A_KEYSET_INTEGRITY_KEY],
			       &key->keyset);
}

static int best_install_key(struct best_call *call,
			    struct best_session *session,
			    const struct nlattr *nest)
{
	struct nlattr *attrs[BEST_A_KEYSET_MAX + 1];
	const struct nlattr *note;
	struct best_key *key;
	int err;

	if (best_split(attrs, BEST_A_KEYSET_MAX, nest) ||
	    !attrs[BEST_A_KEYSET_ID])
		return best_refuse(call, EINVAL, "a keyset needs an ID");
	note = attrs[BEST_A_KEYSET_NOTE];
	key = kzalloc(struct_size(key, note, note ? nla_len(note) : 0),
		      GFP_KERNEL_ACCOUNT);
	if (!key)
		return -ENOMEM;
	if (note)
		key->note_len = nla_memcpy(key->note, note, nla_len(note));
	key->born = best_now() - best_time_or(attrs[BEST_A_KEYSET_AGE], 0);
	if (attrs[BEST_A_KEYSET_FRAMES])
		key->frames = nla_get_u64(attrs[BEST_A_KEYSET_FRAMES]);
	key->used = attrs[BEST_A_KEYSET_USED];
	key->announced = key->used;

	err = best_get_keysets(call, &session->channel, attrs, key);
	if (err) {
		kfree_sensitive(key);
		return err;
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

static int best_get_mode(struct best_call *call, struct best_session *session)
{
	bool end_to_end = session->flags & BEST_SESSION_FLAGS_END_TO_END;
	const struct nlattr *address = call->attrs[BEST_A_RELAY];
	const struct nlattr *key = call->attrs[BEST_A_RELAY_KEY];
	bool relays = end_to_end && session->channel.network;
	struct best_relay *relay;

	if (end_to_end ? session->flags & BEST_SESSION_FLAGS_NO_DATA :
			 best_endpoint_is_eas(call->ep))
		return best_refuse(call, EINVAL, "the flags do not fit");
	if (relays != !!address || relays != !!key)
		return best_refuse(call, EINVAL,
				   "relay and its key are for relaying");
	session->channel.split = end_to_end && !relays;
	if (!relays)
		return 0;

	relay = kzalloc(sizeof(*relay), GFP_KERNEL_ACCOUNT);
	if (!relay)
		return -ENOMEM;
	session->relay = relay;
	relay->key.key[0] = get_unaligned_le64(nla_data(key));
	relay->key.key[1] = get_unaligned_le64(nla_data(key) + sizeof(u64));
	get_random_bytes(&relay->proof_key, sizeof(relay->proof_key));
	return best_get_address(call, address, &relay->path.remote);
}

static int best_get_network_peer(struct best_call *call,
				 struct best_session *session,
				 const char *service, struct best_peer **peer)
{
	const struct nlattr *name = call->attrs[BEST_A_PEER];
	int err = 0;

	/* An EAS learns where the UE is from the first frame. */
	if (call->attrs[BEST_A_REMOTE] || !best_endpoint_is_eas(call->ep))
		err = best_get_path(call, &session->path);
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
		.end_to_end = call->attrs[BEST_A_END_TO_END],
		.no_data = session->flags & BEST_SESSION_FLAGS_NO_DATA,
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
	if ((terms.end_to_end && !session->channel.split) ||
	    terms.no_data == best_session_has_data(session))
		return best_refuse(call, EINVAL,
				   "the socket requires another mode");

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
	err = best_get_mode(call, session);
	if (!err)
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

int best_nl_key_new(struct best_call *call)
{
	return best_install_key(call, call->session, call->attrs[BEST_A_KEY]);
}
