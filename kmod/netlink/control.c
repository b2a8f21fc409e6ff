// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Operations on control messages. */
#include "../send.h"
#include "attrs.h"

#define BEST_NO_CONTROL "an EAS has no control plane"

static int best_send_failed(struct best_call *call, int err)
{
	switch (err) {
	case 0:
		return 0;
	case -ENETDOWN:
		return best_refuse(call, ENETDOWN, "the endpoint is stopped");
	case -ENOKEY:
		return best_refuse(call, ENOKEY, "no keyset has that Key ID");
	case -EOVERFLOW:
		return best_refuse(call, EOVERFLOW, "no counters are left");
	}
	return best_refuse(call, -err, "the bearer cannot send the frame");
}

int best_nl_control_send(struct best_call *call)
{
	const struct nlattr *message = call->attrs[BEST_A_MESSAGE];
	struct best_send_options options = {
		.key_id = best_get(call, BEST_A_KEY_ID),
		.start = call->attrs[BEST_A_START],
	};
	struct best_path path;
	struct sk_buff *skb;
	int err;

	if (best_endpoint_is_eas(call->ep))
		return best_refuse(call, EOPNOTSUPP, BEST_NO_CONTROL);
	if (best_endpoint_is_ue(call->ep) &&
	    (options.start || call->attrs[BEST_A_REMOTE]))
		return best_refuse(call, EINVAL,
				   "only the network may do that");
	if (call->attrs[BEST_A_REMOTE]) {
		err = best_get_path(call, &path);
		if (err)
			return err;
		options.path = &path;
	}
	skb = best_payload_alloc(nla_data(message), nla_len(message),
				 GFP_KERNEL);
	if (!skb)
		return -ENOMEM;

	/* The mutex keeps the session alive, so this cannot be -ESTALE. */
	return best_send_failed(call, best_send(call->session, skb, &options));
}

static int best_get_header(struct best_call *call, struct best_header *header)
{
	header->counter = best_get(call, BEST_A_COUNTER);
	header->downlink = call->attrs[BEST_A_DOWNLINK];
	if (!best_counter_valid(header->counter))
		return best_refuse(call, EINVAL, "no counter ends in 00");
	return best_get_session_id(call, &header->id);
}

int best_nl_unprotected_send(struct best_call *call)
{
	const struct nlattr *message = call->attrs[BEST_A_MESSAGE];
	struct best_header header = {};
	struct best_path path = {};
	int err = best_get_header(call, &header);

	if (best_endpoint_is_eas(call->ep))
		return best_refuse(call, EOPNOTSUPP, BEST_NO_CONTROL);
	if (!err && !best_endpoint_is_ue(call->ep))
		err = best_get_path(call, &path);
	if (err)
		return err;
	err = best_send_unprotected(call->ep, &header, nla_data(message),
				    nla_len(message), &path, GFP_KERNEL);
	return best_send_failed(call, err);
}

static int best_fill_mac(struct sk_buff *skb, struct best_call *call, void *mac)
{
	return nla_put(skb, BEST_A_MAC, best_get(call, BEST_A_MAC_LEN), mac);
}

/* This works only with a key that the caller brings, never a session's. */
int best_nl_mac_get(struct best_call *call)
{
	const struct nlattr *message = call->attrs[BEST_A_MESSAGE];
	struct best_frame frame = { .len = nla_len(message) };
	struct best_keyset keyset;
	struct best_suite suite;
	u8 mac[BEST_MAC_MAX];
	struct best_aes *aes;
	u8 *text;
	int err;

	err = best_get_header(call, &frame.header);
	if (!err)
		err = best_get_suite(call, &suite);
	if (err)
		return err;
	text = kmalloc(frame.header.id.len + frame.len, GFP_KERNEL);
	if (!text)
		return -ENOMEM;
	frame.body = text + frame.header.id.len;
	memcpy(text, frame.header.id.octets, frame.header.id.len);
	memcpy(frame.body, nla_data(message), frame.len);
	nla_memcpy(keyset.integrity, call->attrs[BEST_A_MAC_KEY], BEST_KEY_LEN);

	aes = best_suite_engine(&suite);
	err = best_keyset_prepare(aes, &suite, &keyset);
	if (!err)
		err = best_frame_mac(aes, &suite, &keyset, &frame, frame.len,
				     mac);
	best_aes_put(aes);
	best_aes_scrub();
	memzero_explicit(&keyset, sizeof(keyset));
	kfree(text);
	if (err)
		return best_refuse(call, -err, "the AES driver failed");
	return best_call_reply(call, best_fill_mac, mac);
}
